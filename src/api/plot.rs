//! The options of a plot.

use crate::draw::{PlotOptions, Scale};

/// How a sweep, a Pareto front or some time courses are plotted. There is a panel for each kind of quantity, and what is
/// not set here is chosen to suit the data.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Plot(pub(super) PlotOptions);

impl Plot {
    /// With nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the swept constant along the horizontal axis. By default it is the first.
    pub fn x_axis(self, constant: &str) -> Self {
        Self(PlotOptions { x_axis: Some(constant.into()), ..self.0 })
    }

    /// Puts a title above the first panel, in place of the panels' formulas. It may be empty.
    pub fn title(self, title: &str) -> Self {
        Self(PlotOptions { title: Some(title.into()), ..self.0 })
    }

    /// Labels the horizontal axis.
    pub fn x_label(self, label: &str) -> Self {
        Self(PlotOptions { x_label: Some(label.into()), ..self.0 })
    }

    /// Labels the vertical axis of the next panel.
    pub fn y_label(mut self, label: &str) -> Self {
        self.0.y_labels.push(label.into());
        self
    }

    /// Scales the horizontal axis.
    pub fn x_scale(self, x_scale: Scale) -> Self {
        Self(PlotOptions { x_scale, ..self.0 })
    }

    /// Scales the vertical axis of the next panel. The last scale is also for the panels that follow.
    pub fn y_scale(mut self, scale: Scale) -> Self {
        self.0.y_scales.push(scale);
        self
    }
}
