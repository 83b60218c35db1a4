//! The methods. Each advances within the run's limits and offers its points; none decides what they are worth.

mod acceptance;
pub(super) mod active_set;
pub(super) mod certificate;
pub(super) mod descent;
pub(super) mod newton;
pub(super) mod pdace;
pub mod published;
pub(super) mod working_set;
