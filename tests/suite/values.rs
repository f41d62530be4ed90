//! Variables, guards, branches and choices.
