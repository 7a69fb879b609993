//! A dispatch of a pass, while its input and its output are being added.

use super::params::PassParams;
use super::resource::{Binding, Resource};
use super::traffic::Traffic;
use super::variant::Input;

#[derive(Clone)]
pub(super) struct Dispatch {
    pub pass: usize,
    pub input: Input,
    pub params: PassParams,
    pub resources: Vec<(u32, Resource)>,
    pub traffic: Traffic,
}

impl Dispatch {
    /// Binds a buffer, of which the shader writes so many bytes.
    pub fn writes(&mut self, slot: u32, binding: Binding, bytes: u64) {
        self.traffic = self.traffic.and_writing(bytes, &binding.buffer);
        self.resources.push((slot, Resource::Buffer(binding)));
    }
}
