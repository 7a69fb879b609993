// Shows that a dispatch ran: a driver may skip one without an error. See src/staging/proof.rs.
//
// Requires
//   generated: PROOF_BINDING
// Provides: prove

@group(0) @binding(PROOF_BINDING) var<storage, read_write> dispatches_run: atomic<u32>;

fn prove(invocation: vec3<u32>) {
    if all(invocation == vec3(0u)) {
        atomicAdd(&dispatches_run, 1u);
    }
}
