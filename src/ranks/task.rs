//! One piece of work that all the ranks do together, each on what it holds.

use super::Store;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The first rank broadcasts the task, and sends each rank its `Share`. Each sends back a `Report`, and adds to one
/// sum. A share or a report of the type `()` takes no message.
pub trait Task: Serialize + DeserializeOwned {
    type Share: Serialize + DeserializeOwned;
    type Report: Serialize + DeserializeOwned;

    /// The length of the sum.
    fn sum_len(&self) -> usize {
        0
    }

    /// One rank's part. The `sum` begins as zeros.
    fn run(&self, share: Self::Share, store: &mut Store, sum: &mut [f64]) -> Self::Report;
}

pub(super) fn name_of<T>() -> &'static str {
    std::any::type_name::<T>()
}

pub(super) fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(message).expect("a message holds only numbers and text")
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("the ranks run the same build of pdace")
}
