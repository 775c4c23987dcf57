//! The storage engine, held against in-memory models through the public API.

mod kill;
