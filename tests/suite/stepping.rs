//! Stepping by hand, reasons, hints and labelled transitions.
