//! A map whose keys are small, consecutive ids.

/// A map from the index of a pattern, schema node or name to a value. It is an array, which is faster than hashing.
pub(super) struct DenseMap<T>(Vec<Option<T>>);

impl<T> Default for DenseMap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone> DenseMap<T> {
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.0.get(index)?.as_ref()
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        self.0.get_mut(index)?.as_mut()
    }

    pub fn insert(&mut self, index: usize, value: T) {
        if index >= self.0.len() {
            self.0.resize(index + 1, None);
        }
        self.0[index] = Some(value);
    }
}
