//! The templates in `shaders/`, and the constants that all of them are given.

use std::f64::consts::{LN_2, PI};

use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, Error, ErrorKind, UndefinedBehavior};
use serde::Serialize;

use super::constants;
use super::shader_inputs::Shader;
use crate::simd::math::{ERF_DECAY, ERF_TERMS, LN_2_REST, PI_REST};
use crate::simd::series;

macro_rules! templates {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../shaders/", $name)))),*] };
}

const TEMPLATES: [(&str, &str); 25] = templates![
    "prelude.wgsl",
    "entry.wgsl",
    "math.wgsl",
    "phi.wgsl",
    "blocks.wgsl",
    "tables.wgsl",
    "product.wgsl",
    "half.wgsl",
    "records.wgsl",
    "formulas.wgsl",
    "formulas_in_quads.wgsl",
    "resident.wgsl",
    "in_invocation.wgsl",
    "in_workgroup.wgsl",
    "join.wgsl",
    "frame.wgsl",
    "to_grid.wgsl",
    "to_modes.wgsl",
    "reduce.wgsl",
    "lanes.wgsl",
    "uniform.wgsl",
    "signals.wgsl",
    "scalars.wgsl",
    "by_mode.wgsl",
    "links.wgsl"
];

/// What every template is given, beside its `own` inputs.
#[derive(Serialize)]
struct Constants<'a, Own> {
    double: bool,
    shared_constants: String,
    erf_decay: f64,
    erf_terms: u32,
    power_series: Vec<(&'a str, &'a [f64])>,
    units: [(&'a str, [f64; 3]); 2],
    #[serde(flatten)]
    own: Own,
}

pub struct Templates(Environment<'static>);

impl Templates {
    pub fn new() -> Self {
        let mut environment = Environment::new();
        let syntax = SyntaxConfig::builder().line_statement_prefix("//#").keep_trailing_newline(true).build();
        environment.set_syntax(syntax.expect("the template syntax is valid"));
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment
            .set_loader(|name| Ok(TEMPLATES.iter().find(|known| known.0 == name).map(|known| known.1.to_owned())));
        environment.add_function("unknown", unknown);
        Self(environment)
    }

    /// Renders a template with `real` as f64 if `double`.
    pub fn render<Own: Shader>(&self, double: bool, own: Own) -> String {
        let values = Constants {
            double,
            shared_constants: constants::for_all_shaders(double),
            erf_decay: ERF_DECAY,
            erf_terms: ERF_TERMS[usize::from(double)],
            power_series: series::ALL.iter().map(|(name, series)| (*name, series.terms(double))).collect(),
            units: [("pi", in_three(PI, PI_REST, double)), ("ln_2", in_three(LN_2, LN_2_REST, double))],
            own,
        };
        let text = format!("//# include \"{}\"\n", Own::TEMPLATE);
        // The debug form includes the cause, which the display form leaves out for an included template.
        self.0.render_str(&text, Serde(values)).expect("a shader template is wrong")
    }
}

/// Fails the rendering. A template calls it in the last branch of a choice by `kind`, so that no new kind is skipped.
fn unknown(kind: String) -> Result<String, Error> {
    Err(Error::new(ErrorKind::InvalidOperation, format!("the template has no branch for the kind `{kind}`")))
}

/// Splits a constant so that multiples of the first two parts are exact.
fn in_three(value: f64, rest: f64, double: bool) -> [f64; 3] {
    let spare_bits = if double { 28 } else { 42 };
    let head = |value: f64| f64::from_bits(value.to_bits() >> spare_bits << spare_bits);
    let (high, middle) = (head(value), head(value - head(value)));
    [high, middle, value - high - middle + rest]
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_kind_without_a_branch_fails_to_render() {
        let text = "//# from 'uniform.wgsl' import value\n{{ value({'kind': 'new'}, '0u') }}";
        let fault = Templates::new().0.render_str(text, Serde(())).unwrap_err();
        assert!(format!("{fault:#}").contains("no branch for the kind `new`"), "{fault:#}");
    }

    #[test]
    fn each_template_opens_with_the_inputs_that_it_reads() {
        let templates = Templates::new();
        for (name, text) in TEMPLATES {
            let lines =
                text.lines().take_while(|line| line.starts_with("//")).filter_map(|line| line.strip_prefix("//   "));
            let listed = lines.flat_map(|line| line.split(':').next().unwrap().split(", ")).map(String::from);
            let mut read = BTreeSet::from_iter(templates.0.get_template(name).unwrap().undeclared_variables(false));
            read.retain(|name| !["range", "unknown"].contains(&name.as_str()));
            assert_eq!(BTreeSet::from_iter(listed), read, "{name}");
        }
    }
}
