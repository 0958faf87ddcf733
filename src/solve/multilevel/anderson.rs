//! Anderson acceleration of a fixed-point map (Walker and Ni, 2011), with restarts.

use crate::linalg::vector;

pub const MEMORY: usize = 16;

#[derive(Default)]
pub struct Anderson {
    /// The latest step and image.
    previous: Option<(Vec<f64>, Vec<f64>)>,
    /// Orthonormal combinations of the changes in the step, and the same of those in the image.
    steps: Vec<Vec<f64>>,
    images: Vec<Vec<f64>>,
}

impl Anderson {
    /// Given `step` = `image` − point, what to add to `image` for the next point.
    pub fn correction(&mut self, mut step: Vec<f64>, image: Vec<f64>) -> Vec<f64> {
        let mut correction = vec![0.0; step.len()];
        if self.steps.len() == MEMORY {
            (self.steps, self.images) = (Vec::new(), Vec::new());
        }
        if let Some((mut step_change, mut image_change)) = self.previous.take() {
            vector::update(&mut step_change, &step, |old, new| old - new);
            vector::update(&mut image_change, &image, |old, new| old - new);
            let before = vector::norm2(&step_change);
            for _ in 0..2 {
                let weights = negated(vector::orthogonalise(&mut step_change, &self.steps));
                vector::add_combination(&mut image_change, &weights, &self.images);
            }
            let after = vector::norm2(&step_change);
            if after > 1e-8 * before {
                vector::scale(&mut step_change, after.recip());
                vector::scale(&mut image_change, after.recip());
                self.steps.push(step_change);
                self.images.push(image_change);
            }
        }
        self.previous = Some((step.clone(), image));
        let weights = negated(vector::orthogonalise(&mut step, &self.steps));
        vector::add_combination(&mut correction, &weights, &self.images);
        correction
    }
}

fn negated(mut weights: Vec<f64>) -> Vec<f64> {
    vector::scale(&mut weights, -1.0);
    weights
}
