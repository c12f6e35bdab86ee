use super::*;

fn transformed(basis: &Basis, direction: Direction, input: &[f64], lanes: usize) -> Vec<f64> {
    let mut out = vec![f64::NAN; lanes * if direction == Direction::ToGrid { basis.nodes() } else { basis.modes() }];
    Transform::new(basis, direction).apply(input, &mut out, lanes, &mut Scratch::default());
    out
}

#[test]
fn the_transforms_undo_each_other_for_any_size_and_number_of_runs() {
    for (points, lanes) in [(1, 1), (2, 8), (3, 3), (16, 13), (37, 21), (200, 8)] {
        let basis = Basis::new(&Structure { operator: Operator::Laplacian, points, length: 2.0 });
        let field = Vec::from_iter((0..points * lanes).map(|index| (index as f64).cos()));
        let modal = transformed(&basis, Direction::ToModes, &field, lanes);
        let back = transformed(&basis, Direction::ToGrid, &modal, lanes);
        assert!(field.iter().zip(back).all(|(a, b)| (a - b).abs() < 1e-13), "{points} points");
    }
}

#[test]
fn modes_are_eigenvectors_of_the_second_difference() {
    let (points, spacing) = (21, 3.0 / 22.0);
    let basis = Basis::new(&Structure { operator: Operator::Laplacian, points, length: 3.0 });
    for (mode, lambda) in basis.lambda.iter().enumerate() {
        let unit = Vec::from_iter((0..points).map(|other| f64::from(other == mode)));
        let shape = [vec![0.0], transformed(&basis, Direction::ToGrid, &unit, 1), vec![0.0]].concat();
        for near in shape.windows(3) {
            assert!(((2.0 * near[1] - near[0] - near[2]) / (spacing * spacing) - lambda * near[1]).abs() < 1e-12);
        }
    }
}
