//! Whole sweeps through the library and the command. Those on the GPU path fail without an adapter.

mod audit;
mod bench;
mod command;
mod converge;
mod folder;
mod half;
mod limits;
mod matrices;
mod models;
mod orders;
mod physics;
mod reference;
mod repeatability;
mod support;
mod tolerance;
