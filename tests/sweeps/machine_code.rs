//! Reads the hot kernels in the disassembly of the command. Nothing is run, so it needs neither AVX-512 nor AVX2.

use std::process::Command;

use crate::support::BINARY;

/// A part of each kernel's name, and the multiply-adds of full width that its best inner loop has at least.
const KERNELS: [(&str, usize); 14] = [
    ("Packed<T>::times_lines", 12),
    ("Packed<T>::times_column", 4),
    ("SparseRows<T>::times", 6),
    ("Short<T>::apply", 12),
    ("Multiplies<T>::combine", 8),
    ("Multiplies<T>::advance", 8),
    ("AdamsTable<T>::step", 8),
    ("Formula>::tabulate", 16),
    ("Tables<T>>::on_the_modes", 1),
    ("Tables<T>>::take_stride", 10),
    ("Tables<T>>::take_with", 10),
    ("Tables<T>>::step_links", 1),
    ("reduce::modal_sums", 1),
    ("PhiChunk::evaluate", 2),
];

/// The last part of the name of each copy of a kernel, and that set's registers.
const SETS: [(&str, &str); 2] = [("::avx512", "%zmm"), ("::avx2", "%ymm")];

struct Function<'a> {
    name: &'a str,
    instructions: Vec<Instruction<'a>>,
}

struct Instruction<'a> {
    address: u64,
    mnemonic: &'a str,
    operands: &'a str,
}

fn parse(listing: &str) -> Vec<Function<'_>> {
    let mut functions: Vec<Function> = Vec::new();
    for line in listing.lines() {
        if let Some((_, name)) = line.strip_suffix(">:").and_then(|head| head.split_once(" <")) {
            functions.push(Function { name: name.split(".llvm.").next().unwrap(), instructions: Vec::new() });
        } else if let Some((address, text)) = line.split_once(":\t") {
            let (mnemonic, operands) = text.split_once(' ').unwrap_or((text, ""));
            let address = u64::from_str_radix(address.trim(), 16).unwrap();
            functions.last_mut().unwrap().instructions.push(Instruction {
                address,
                mnemonic,
                operands: operands.trim(),
            });
        }
    }
    functions
}

impl Instruction<'_> {
    fn is_multiply_add(&self) -> bool {
        ["vfmadd", "vfmsub", "vfnmadd", "vfnmsub"].iter().any(|start| self.mnemonic.starts_with(start))
    }
}

impl Function<'_> {
    /// The stretches from the target of a backward jump to that jump, where they hold no other.
    fn inner_loops(&self) -> Vec<&[Instruction<'_>]> {
        let start_of = |(end, jump): (usize, &Instruction)| {
            let target = u64::from_str_radix(jump.operands.split(' ').next()?, 16).ok()?;
            let start = self.instructions[..end].binary_search_by_key(&target, |it| it.address).ok()?;
            jump.mnemonic.starts_with('j').then_some((start, end))
        };
        let loops = Vec::from_iter(self.instructions.iter().enumerate().filter_map(start_of));
        let is_inner = |outer: &&(usize, usize)| !loops.iter().any(|it| it.0 >= outer.0 && it.1 < outer.1);
        loops.iter().filter(is_inner).map(|&(start, end)| &self.instructions[start..=end]).collect()
    }
}

/// What is wrong with the copies of one kernel for one set. There is one for each precision and width of tile.
/// `suffix` is `ps` or `pd`.
fn faults(copies: &[&Function], register: &str, suffix: &str, least: usize) -> Vec<String> {
    let mut faults = Vec::new();
    for instruction in copies.iter().flat_map(|copy| &copy.instructions) {
        if instruction.mnemonic.contains("gather") || instruction.mnemonic.contains("scatter") {
            faults.push(format!("{} at {:x}", instruction.mnemonic, instruction.address));
        } else if instruction.mnemonic == "call" && instruction.operands.contains("core_arch") {
            faults.push(format!("an instruction is called and not inlined at {:x}", instruction.address));
        }
    }
    // A loop that mixes in narrower multiply-adds has been vectorised only in part, and does not count.
    let full = |body: &[Instruction]| {
        let all = Vec::from_iter(body.iter().filter(|it| it.is_multiply_add()));
        if all.iter().all(|it| it.mnemonic.ends_with(suffix) && it.operands.contains(register)) { all.len() } else { 0 }
    };
    let most = copies.iter().flat_map(|copy| copy.inner_loops()).map(full).max().unwrap_or(0);
    if most < least {
        faults.push(format!("its best inner loop has {most} multiply-adds of full width, and needs {least}"));
    }
    faults
}

#[test]
#[cfg_attr(debug_assertions, ignore = "it reads the release build, so run it with --release")]
fn hot_kernels_have_full_multiply_adds_and_no_gathers() {
    let listing = Command::new("objdump").args(["--disassemble", "--demangle", "--no-show-raw-insn", BINARY]).output();
    let listing = String::from_utf8(listing.expect("objdump, from binutils, is installed").stdout).unwrap();
    let (functions, mut all) = (parse(&listing), Vec::new());
    for (kernel, least) in KERNELS {
        for (set, register) in SETS {
            let copies =
                Vec::from_iter(functions.iter().filter(|it| it.name.contains(kernel) && it.name.ends_with(set)));
            // These two kernels are only for f64.
            for suffix in
                if kernel.starts_with("Phi") || kernel.starts_with("Adams") { &["pd"][..] } else { &["ps", "pd"] }
            {
                let faults = faults(&copies, register, suffix, least);
                all.extend(faults.iter().map(|fault| format!("{kernel}{set}, {suffix}: {fault}")));
            }
        }
    }
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn a_product_that_the_compiler_vectorised_badly_is_found_out() {
    let functions = parse(include_str!("../data/gathering-product.txt"));
    let found = faults(&[&functions[0]], "%zmm", "ps", 12).join("\n");
    assert!(found.contains("vgather") && found.contains("vscatter"), "{found}");
    assert!(faults(&[], "%zmm", "ps", 12)[0].contains("has 0 multiply-adds"));
}
