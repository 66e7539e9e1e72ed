// Records that a compute pass ran to its end. src/gpu/ledger.rs says why.

@group(0) @binding(0) var<uniform> submission_number: u32;
@group(0) @binding(1) var<storage, read_write> sum: u32;

@compute @workgroup_size(1)
fn main() {
    sum += submission_number;
}
