//! Runs a case into both of its destinations.

use super::case::{Case, Outcome};
use crate::harness::gpu::Gpu;
use crate::{Framebuffer, PackBuffer, Readback, Request, Result, Route, Type};

pub fn run(case: &Case, gpu: &Gpu, readback: &Readback, route: Route) -> Outcome {
    match pollster::block_on(case.framebuffer(gpu)) {
        Ok(framebuffer) => run_on(case, &framebuffer, readback, route).unwrap_or_else(Outcome::from),
        Err(why) => Outcome::skipped(why.to_string()),
    }
}

fn run_on(case: &Case, framebuffer: &Framebuffer, readback: &Readback, route: Route) -> Result<Outcome> {
    let request = case.request()?.route(route);
    let in_buffer = into_pack_buffer(case, framebuffer, readback, &request)?;
    if case.destination.only.is_some() || in_buffer.skipped.is_some() {
        return Ok(in_buffer);
    }
    let mut bytes = case.destination.pattern();
    let start = case.destination.offset.min(case.destination.size) as usize;
    let read = readback.read_into(framebuffer, &request, &mut bytes[start..]);
    let in_slice = Outcome::of(read, bytes, &case.destination);

    // `auto` may pack the two on different routes, whose float arithmetic may round differently.
    let ty = case.enums().ok().and_then(|[_, ty]| Type::from_gl(ty));
    let tolerance = case.expect.as_ref().map_or(ty.map(rounding), |expect| expect.tolerance);
    Ok(match case.compare(&in_slice, &in_buffer, tolerance.filter(|_| route == Route::Auto)) {
        _ if in_slice.skipped.is_some() => in_slice,
        Ok(()) => in_buffer,
        Err(how) => Outcome::failed(format!("the slice and the pack buffer disagree: {how}")),
    })
}

/// What the rounding of `f32` arithmetic can do to a type, as a case's tolerance.
pub fn rounding(ty: Type) -> f64 {
    use Type::*;
    match ty {
        UnsignedInt | Int => 8192.0,
        UnsignedInt248 => 32.0,
        Float | Float32UnsignedInt248Rev => 1e-5,
        HalfFloat => 1e-3,
        UnsignedInt5999Rev => 4e-3,
        UnsignedInt10f11f11fRev => 4e-2,
        _ => 1.0,
    }
}

fn into_pack_buffer(
    case: &Case,
    framebuffer: &Framebuffer,
    readback: &Readback,
    request: &Request,
) -> Result<Outcome> {
    let buffer = PackBuffer::with_contents(readback, &case.destination.pattern())?;
    let mapping = case.destination.mapped.then(|| buffer.map()?.wait()).transpose()?;
    let read = readback.read_into_buffer(framebuffer, request, &buffer, case.destination.offset);
    drop(mapping);
    Ok(Outcome::of(read, buffer.map()?.wait()?.to_vec(), &case.destination))
}
