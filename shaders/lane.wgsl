// One point's state between rounds.

// Only a kernel sets a status other than RUNNING, so work that was lost cannot pass for a member.
const RUNNING: u32 = 0;
const ESCAPED: u32 = 1;
const MEMBER: u32 = 2;
const UNDECIDED: u32 = 3;

// `z` and `c` hold the bits of the kernel's own number type.
struct Lane {
    z: vec2<u32>,
    c: vec2<u32>,
    dz: vec2<f32>,
    n: u32,
    status: u32,
}
