#![no_main]

use wavesweep_fuzz::{accepted, folder, read_with_file};

// The file is the mass beside a small stiffness, so a huge size that it claims is refused and never diagonalised.
const MATRICES: &str = "time.end = 1\n[model]\noperator = 'matrix'\n\
                        stiffness = [[2, -1, 0, 0], [-1, 2, -1, 0], [0, -1, 2, -1], [0, 0, -1, 1]]";
const MODES: &str = "model = { operator = 'modes', frequencies = [1, 2, 3, 4] }\ntime.end = 1";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for value in ["FILE", "{ file = FILE, name = 'K' }", "{ file = FILE, name = 'MAAX' }"] {
        read_with_file(MATRICES, "model.mass", value, bytes).map(|study| accepted(study.prepare()));
    }
    read_with_file(MODES, "model.shapes", "FILE", bytes);

    // The same bytes as the labels that CalculiX writes beside a matrix.
    let labels = folder().join("input.dof");
    std::fs::write(&labels, bytes).unwrap();
    read_with_file(MATRICES, "model.mass", "FILE", b"1 1 1\n2 2 1\n3 3 1\n4 4 1\n");
    std::fs::remove_file(labels).unwrap();
});
