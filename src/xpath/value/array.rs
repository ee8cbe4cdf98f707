//! XPath's arrays (XPath 3.1, section 3.11.2).
//!
//! An array is a range of a persistent vector, so `array:append`, `array:put` and `array:tail` do not copy it.

use std::ops::Range;

use rpds::Vector;

use super::matching::KnownType;
use super::sequence::Value;
use crate::xpath::budget::{Budget, MemoryCharge};
use crate::xpath::error::{Result, fail};

/// The approximate size of a member, with its share of the vector.
const MEMBER_BYTES: usize = 96;
/// The steps charged for adding a member.
const INSERT_STEPS: usize = 4;

/// A list of sequences, which are called its members. A clone is cheap, and changing it does not affect the original.
#[derive(Clone, Default)]
pub struct Array<'a> {
    vector: Vector<(Value<'a>, MemoryCharge)>,
    /// The part of `vector` that belongs to this array.
    range: Range<usize>,
    pub(super) known_type: KnownType,
}

impl<'a> Array<'a> {
    pub fn from_members(members: impl IntoIterator<Item = Value<'a>>, budget: &mut Budget) -> Result<Self> {
        let mut array = Self::default();
        for member in members {
            array.push(member, budget)?;
        }
        Ok(array)
    }

    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn members(&self) -> impl DoubleEndedIterator<Item = &Value<'a>> + ExactSizeIterator {
        self.range.clone().map(|index| &self.vector[index].0)
    }

    /// Converts the position of a member, which counts from 1, to an index from 0. Fails if there is no such member.
    pub fn index_of(&self, position: f64) -> Result<usize> {
        if position < 1.0 || position > self.len() as f64 {
            return self.out_of_bounds(position);
        }
        Ok(position as usize - 1)
    }

    pub fn out_of_bounds<T>(&self, position: f64) -> Result<T> {
        fail("FOAY0001", format!("position {position} is out of bounds for an array of size {}", self.len()))
    }

    /// The member at `position`, which counts from 1.
    pub fn get(&self, position: f64) -> Result<&Value<'a>> {
        Ok(&self.vector[self.range.start + self.index_of(position)?].0)
    }

    /// Replaces the member at `index`, which counts from 0.
    pub fn set(&mut self, index: usize, member: Value<'a>, budget: &mut Budget) -> Result<()> {
        budget.charge(INSERT_STEPS)?;
        self.known_type.update(None, &member, budget)?;
        let slot = (member, MemoryCharge::new(MEMBER_BYTES));
        let offset = self.range.start + index;
        if offset < self.vector.len() {
            self.vector.set_mut(offset, slot);
        } else {
            self.vector.push_back_mut(slot);
        }
        Ok(())
    }

    pub fn push(&mut self, member: Value<'a>, budget: &mut Budget) -> Result<()> {
        budget.check_sequence(self.len() + 1)?;
        self.set(self.len(), member, budget)?;
        self.range.end += 1;
        Ok(())
    }

    /// The array of the members at `indices`, which count from 0 and must be within bounds.
    pub fn slice(&self, indices: Range<usize>) -> Self {
        let offset = self.range.start;
        Self { range: offset + indices.start..offset + indices.end, ..self.clone() }
    }
}
