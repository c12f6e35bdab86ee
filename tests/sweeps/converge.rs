//! `wavesweep converge`.

use std::fs;

use wavesweep::Study;
use wavesweep::converge::{Request, converge};

use crate::support::*;

#[test]
fn k4_has_the_errors_of_an_independent_implementation_on_the_papers_problems() {
    for (study, steps, errors) in [
        (include_str!("../../examples/sine-gordon.toml"), &[5, 160][..], &[(6.0e-2, 7.3e-1)][..]),
        (
            include_str!("../../examples/table-wave.toml"),
            &[20, 640, 2560],
            &[(1.1e-4, 1.0e-2), (4.7e-7, 1.8e-5), (1.4e-9, 5.8e-8)],
        ),
        (
            include_str!("../../examples/table-beam.toml"),
            &[320, 2560, 20480],
            &[(7.9e-4, 8.7e-1), (6.1e-7, 1.2e-3), (1.5e-10, 2.9e-7)],
        ),
    ] {
        let mut request = Request::default();
        (request.schemes, request.steps) = (vec!["k4".into()], steps.into());
        let found = converge(&Study::from_toml(study).unwrap(), &on(CPU_F64), &request).unwrap();
        for (point, (u, both)) in found.points.iter().zip(errors) {
            assert!(
                (point.error_u.unwrap() / u - 1.0).abs() < 0.1 && (point.error.unwrap() / both - 1.0).abs() < 0.1,
                "{point:?}"
            );
        }
    }
}

#[test]
fn it_gives_a_table_a_csv_file_and_a_picture() {
    let desk = Desk::with(STRING);
    let table = desk.ask("converge study.toml --run 2 --out out").succeeds().out;
    let [csv, svg] =
        ["csv", "svg"].map(|kind| fs::read_to_string(desk.0.path().join(format!("out/converge.{kind}"))).unwrap());
    assert!(
        csv.starts_with("scheme,steps,evaluations,error_u,order_u,error_uv,order_uv\ne1,5,5,")
            && csv.lines().count() == 1 + 8 * 7
    );
    let last_of_sw21 = csv.lines().find(|row| row.starts_with("sw21,320,640,")).unwrap();
    assert!((last_of_sw21.rsplit(',').next().unwrap().parse::<f64>().unwrap() - 2.0).abs() < 0.02);
    assert!(
        svg.starts_with("<svg") && ["etdrk4", "adams"].iter().all(|name| svg.contains(name) && table.contains(name))
    );

    desk.ask("converge study.toml --schemes k5").refuses_with("unknown scheme `k5`");
    desk.ask("converge study.toml --run 9").refuses_with("from 0 to 8");
    desk.ask("converge study.toml --steps 0,5").refuses_with("cannot take 0 steps");
    desk.ask("converge study.toml --set model.force=0").refuses_with("every scheme is exact");
    desk.ask("converge study.toml --set model.force=99*u^3").refuses_with("diverges even with");
}
