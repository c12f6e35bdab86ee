//! Whole sweeps through the library and the command. Those on the GPU path fail without an adapter.

mod answers;
mod audit;
mod bench;
mod browser;
mod command;
mod converge;
mod designs;
mod folder;
mod half;
mod limits;
mod matrices;
mod models;
mod orders;
mod physics;
mod reference;
mod repeatability;
mod report;
mod support;
mod tolerance;
