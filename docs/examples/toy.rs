// A toy emulator in Rust:
//   cc -O2 -c -x c src/targets/native/emufuzz.h -o emufuzz.o
//   rustc -g -C panic=abort -C link-arg=emufuzz.o -C link-arg=-lc docs/examples/toy.rs
//   emufuzz fuzz --target ./toy
use std::ffi::{c_char, c_int};

/// The start of `emufuzz_case`. Declare as much of it as you use.
#[repr(C)]
struct Case {
    gpr: [u64; 16],
    rip: u64,
    rflags: u64,
}

extern "C" {
    fn emufuzz_serve(run: unsafe extern "C" fn(*mut Case) -> c_int, capabilities: *const c_char) -> c_int;
    fn emufuzz_fetch(case: *mut Case, address: u64, to: *mut u8, length: usize) -> bool;
}

const RAN: c_int = 0;
const UNIMPLEMENTED: c_int = 1;

unsafe extern "C" fn run(case: *mut Case) -> c_int {
    let mut opcode = 0;
    if !emufuzz_fetch(case, (*case).rip, &mut opcode, 1) {
        return RAN;
    }
    let cpu = &mut *case;
    match opcode {
        0x90 => {}
        0xf9 => cpu.rflags |= 1,
        // cwde. The planted bug: the upper half should become zero.
        0x98 => cpu.gpr[0] = cpu.gpr[0] as i16 as u64,
        _ => return UNIMPLEMENTED,
    }
    cpu.rip = cpu.rip.wrapping_add(1);
    RAN
}

fn main() {
    std::process::exit(unsafe { emufuzz_serve(run, b"{\"name\": \"toy.rs\"}\0".as_ptr().cast()) })
}
