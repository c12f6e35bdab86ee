use super::*;
use crate::ErrorKind;
use crate::model::Run;

const STUDY: &str = r#"[model]
operator = "laplacian"
points = 8
force = "-k*u^3"

[parameters]
k = "2*A"
gamma = [0.5, "1/4"]
A = { from = 1, to = 100, count = 3, scale = "log" }

[time]
end = "1/gamma"
steps = 10
"#;

#[test]
fn runs_are_numbered_with_the_last_axis_fastest() {
    let study = Study::from_toml(STUDY).unwrap();
    assert_eq!(Vec::from_iter(study.parameter_names()), ["alpha", "beta", "gamma", "delta", "k", "A"]);
    assert_eq!(study.runs(), 6);
    assert_eq!(study.model.run(1).parameters, [1.0, 0.0, 0.5, 0.0, 20.0, 10.0]);
    assert_eq!((study.model.run(5).parameters, study.model.run(5).end), (vec![1.0, 0.0, 0.25, 0.0, 200.0, 100.0], 4.0));
}

#[test]
fn dt_is_not_fooled_by_rounding() {
    let steps = |overrides: &[&str]| Study::from_toml_with(STUDY, overrides).unwrap().model.run(0).steps();
    assert_eq!(steps(&["time.end=0.07", "time.dt=0.01"]), 7);
    assert_eq!(steps(&["time.end=0.071", "time.dt=0.01"]), 8);
    assert_eq!(steps(&["time.dt=1e9"]), 1);
}

#[test]
fn overrides_take_numbers_words_lists_and_parts_of_ranges() {
    let overrides = ["time.scheme=sw21", "parameters.A.count=5", "parameters.beta=[1, 2]", "model.force=k*sin(u)"];
    let study = Study::from_toml_with(STUDY, &overrides).unwrap();
    assert_eq!((study.runs(), study.model.time.scheme.name), (20, "sw21"));
}

#[test]
fn comments_layout_and_spelt_out_defaults_make_no_other_study() {
    let other = STUDY.replace("points = 8", "length = 1.0 # metres\npoints   = 8");
    assert_eq!(Study::from_toml(&other).unwrap().resolved, Study::from_toml(STUDY).unwrap().resolved);
}

#[test]
fn a_setting_is_shown_as_toml() {
    let list = Setting::from(vec![Setting::from(1), 1.0.into(), f64::NAN.into(), true.into(), "a\"\u{7f}".into()]);
    let shown = Setting::table([("a b", list), ("c", Setting::linear(0, 1e-7, 2))]).to_string();
    assert_eq!(shown, r#"{ "a b" = [1, 1.0, nan, true, "a\"\u007f"], c = { from = 0, to = 1e-7, count = 2 } }"#);
}

#[test]
fn a_built_study_resolves_as_its_file_does() {
    let built = Study::laplacian([8]).parameter("k", 0).end("1/gamma").steps(10).force("-k*u^3");
    let built = built.parameter("gamma", [Setting::from(0.5), "1/4".into()]).parameter("A", Setting::log(1, 100, 3));
    let (built, read) = (built.parameter("k", "2*A").build().unwrap(), Study::from_toml(STUDY).unwrap());
    assert_eq!(built.resolved.to_string(), read.resolved.to_string());
    let model = r#"{"ends":"fixed","force":"-k*u^3","grid":"fd","length":1,"operator":"laplacian","points":8}"#;
    assert_eq!(read.resolved["model"].to_string(), model);
}

#[test]
fn a_fault_in_a_built_study_is_marked_in_its_line() {
    let refusal = |builder: StudyBuilder| builder.end(1).build().unwrap_err().to_string();
    let text = refusal(Study::laplacian([8]).force("-w^3"));
    assert!(text.contains("study:3:17") && text.contains("model.force = \"-w^3\""), "{text}");
    let text = refusal(Study::laplacian([8]).link("a", [("at", 0.5.into()), ("at", 0.2.into())]));
    assert!(text.contains("study:3:23") && text.contains("duplicate key `at`"), "{text}");
}

#[test]
fn typed_overrides_do_what_written_ones_do() {
    let typed = [("time.dt".into(), 0.5.into()), ("parameters.beta".into(), [1, 2].into())];
    let study = Study::from_input("study".into(), StudyInput::Toml(STUDY.into()), Files::default(), &typed).unwrap();
    let written = Study::from_toml_with(STUDY, &["time.dt=0.5", "parameters.beta=[1, 2]"]).unwrap();
    assert_eq!(study.resolved.to_string(), written.resolved.to_string());
}

#[test]
fn a_fault_names_its_line_its_cause_and_a_remedy() {
    for (from, to, line, words) in [
        ("points", "ponts", 3, "did you mean `points`?"),
        ("[time]", "[tme]", 11, "did you mean `time`?"),
        ("laplacian", "laplace", 2, "did you mean `laplacian`?"),
        ("points = 8", "points = 0", 3, "at least 1"),
        ("points = 8", "points = 2.5", 3, "whole number"),
        ("points = 8", "points = 1e12", 3, "too large"),
        ("points = 8", "points = ", 3, "not valid TOML"),
        ("points = 8", "points = 8\nlength = -1", 4, "above zero"),
        ("points = 8", "points = 8\nlength = \"A\"", 4, "`A` is swept"),
        ("-k*u^3", "-k*w^3", 4, "unknown name `w`"),
        ("-k*u^3", "-k*u^", 4, "the formula ends"),
        ("-k*u^3", "-u^3", 7, "nothing uses the parameter `k`"),
        ("k = ", "gama = 1\nk = ", 7, "did you mean `gamma`?"),
        ("k = ", "peak = 1\nk = ", 7, "a name that the results use"),
        ("\"2*A\"", "\"2*A*m\"\nm = \"k\"", 7, "cycle: k -> m -> k"),
        ("\"2*A\"", "\"1/(A - 10)\"", 7, "not finite in run 1 (gamma = 0.5, A = 10.0)"),
        ("0.5,", "nan,", 8, "not finite"),
        ("[0.5, \"1/4\"]", "[]", 8, "is empty"),
        ("from = 1,", "from = -1,", 9, "cannot touch or cross zero"),
        ("count = 3", "count = 1e9", 6, "2e9 runs"),
        ("0.5,", "-0.5,", 12, "`end` must be above zero"),
        ("steps = 10", "", 11, "needs `steps`"),
        ("steps = 10", "steps = 10\ndt = 1", 14, "keep one of them"),
        ("steps = 10", "tolerance = 0", 13, "above zero"),
        ("steps = 10", "tolerance = 5", 13, "below 1"),
        ("steps = 10", "dt = 1e-30", 13, "the limit is"),
    ] {
        let error = Study::from_toml(&STUDY.replacen(from, to, 1)).unwrap_err();
        let text = error.to_string();
        assert_eq!(error.kind(), ErrorKind::BadInput);
        assert!(text.contains(&format!("study:{line}:")) && text.contains(words) && text.contains("help: "), "{text}");
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let text = format!("# D\u{e4}mpfung\n{STUDY}").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| letter as u8).collect(),
    ] {
        std::fs::write(folder.path().join("study.toml"), bytes).unwrap();
        let study = Study::from_file(folder.path().join("study.toml")).unwrap();
        assert_eq!(study.resolved, Study::from_toml(STUDY).unwrap().resolved);
    }
}

#[test]
fn a_study_with_random_changes_is_read_or_refused_with_a_place_and_a_remedy() {
    let pieces = "0 -1 1e308 1e-320 nan inf 0x7fffffffffffffff true 1979-05-27 [] [[1]] [2,3] {} {from=1} \"\" \"x\" \
        \"A\" \"1/0\" \"free\" \"matrix\" \"\\u0000\" \u{3c0} \" [ ] { } = , . # count end dt frames [sweep] [output]";
    let pieces = Vec::from_iter(pieces.split(' ').chain(["\n", ""]));
    let rich = format!(
        "{STUDY}c2 = 0.5\n[initial]\nu = \"x\"\n[output]\nframes = 2\nprobes = [ 0.5 ]\nfields = true\n\
        [measures]\nm = {{ of = \"u\" , space = \"max\" , time = \"mean\" , after = 0 }}\n"
    );
    let (mut random, mut read) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..10_000 {
        let mut words = Vec::from_iter(rich.split_inclusive([' ', '\n']).map(String::from));
        for _ in 0..random.usize(1..4) {
            let word = random.choice(&mut words).unwrap();
            word.replace_range(..word.len() - 1, random.choice(&pieces).unwrap());
        }
        let text = words.concat();
        match Study::from_toml(&text) {
            Ok(study) => {
                let Run { parameters, end, segments, .. } = study.model.run(random.u64(..study.runs()));
                assert!(
                    parameters.iter().all(|value| value.is_finite()) && end > 0.0 && segments[0].steps > 0,
                    "{text}"
                );
                read += 1;
            }
            Err(error) => {
                let (kind, said) = (error.kind(), error.to_string());
                assert!(kind == ErrorKind::BadInput && said.contains("study:") && said.contains("help: "), "{said}");
            }
        }
    }
    assert!(read > 50, "{read}");
}
