//! Lays out a graph in horizontal layers, after Sugiyama: few crossings, and each vertex near its neighbours.

const GAP: f64 = 14.0;
/// Sweeps go down and up in turn. This many at the start look only at the layer just passed, to remove crossings.
const ONE_SIDED_SWEEPS: usize = 11;
/// This many at the start may reorder a layer. The rest only straighten the lines.
const REORDERING_SWEEPS: usize = 24;
const SWEEPS: usize = 144;

#[derive(Debug, Default)]
pub struct Layers {
    /// The vertices of each layer, from left to right.
    pub rows: Vec<Vec<usize>>,
    /// By vertex, as are the fields below.
    pub centres: Vec<f64>,
    pub layers: Vec<usize>,
    /// How far it extends to the left of its centre, and to the right.
    extents: Vec<[f64; 2]>,
    neighbours: Vec<Vec<usize>>,
}

impl Layers {
    pub fn add(&mut self, layer: usize, extent: [f64; 2]) -> usize {
        let vertex = self.extents.len();
        self.rows.resize_with(self.rows.len().max(layer + 1), Vec::new);
        self.rows[layer].push(vertex);
        self.centres.push(0.0);
        self.layers.push(layer);
        self.extents.push(extent);
        self.neighbours.push(Vec::new());
        vertex
    }

    /// The two must be in adjacent layers.
    pub fn connect(&mut self, a: usize, b: usize) {
        self.neighbours[a].push(b);
        self.neighbours[b].push(a);
    }

    /// Sets the centres, and gives the width of it all.
    pub fn arrange(&mut self) -> f64 {
        let count = self.rows.len();
        (0..count).for_each(|layer| self.place_layer(layer, &vec![0.0; self.rows[layer].len()]));
        for sweep in 0..SWEEPS {
            for step in 0..count {
                let (layer, seen) =
                    if sweep % 2 == 0 { (step, step.wrapping_sub(1)) } else { (count - 1 - step, count - step) };
                let target =
                    |&vertex: &usize| (self.barycentre(vertex, (sweep < ONE_SIDED_SWEEPS).then_some(seen)), vertex);
                let mut targets: Vec<_> = self.rows[layer].iter().map(target).collect();
                if sweep < REORDERING_SWEEPS {
                    targets.sort_by(|a, b| a.0.total_cmp(&b.0));
                }
                let (targets, row): (Vec<_>, _) = targets.into_iter().unzip();
                self.rows[layer] = row;
                self.place_layer(layer, &targets);
            }
        }
        let vertices = || self.centres.iter().zip(&self.extents);
        let left = vertices().map(|(centre, [left, _])| centre - left).fold(f64::MAX, f64::min);
        let right = vertices().map(|(centre, [_, right])| centre + right).fold(f64::MIN, f64::max);
        self.centres.iter_mut().for_each(|centre| *centre -= left);
        (right - left).max(0.0)
    }

    /// The mean position of a vertex's neighbours, in one layer or in both.
    fn barycentre(&self, vertex: usize, layer: Option<usize>) -> f64 {
        let counted = self.neighbours[vertex].iter().filter(|&&other| layer.is_none_or(|at| self.layers[other] == at));
        let (sum, count) = counted.fold((0.0, 0.0), |(sum, count), &other| (sum + self.centres[other], count + 1.0));
        if count > 0.0 { sum / count } else { self.centres[vertex] }
    }

    /// Puts a layer's vertices as near to their targets as their order and widths allow. Vertices that collide
    /// move together as a cluster, as in the pool-adjacent-violators algorithm.
    fn place_layer(&mut self, layer: usize, targets: &[f64]) {
        let mut offsets = Vec::new();
        let mut used = 0.0;
        // For each cluster, the sum of the positions that its members ask of the layer's left end, and their number.
        let mut clusters: Vec<(f64, usize)> = Vec::new();
        for (&vertex, target) in self.rows[layer].iter().zip(targets) {
            let offset = used + self.extents[vertex][0];
            offsets.push(offset);
            used = offset + self.extents[vertex][1] + GAP;
            let mut cluster = (target - offset, 1);
            while let Some(left) = clusters.pop_if(|left| left.0 / left.1 as f64 > cluster.0 / cluster.1 as f64) {
                cluster = (cluster.0 + left.0, cluster.1 + left.1);
            }
            clusters.push(cluster);
        }
        let origins = clusters.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
        for ((&vertex, offset), origin) in self.rows[layer].iter().zip(offsets).zip(origins) {
            self.centres[vertex] = origin + offset;
        }
    }
}
