//! Picks, normals, marquees, objects, lassos and positions, from targets whose every pixel is known.

use anyhow::{Context, Result, ensure};
use wgpu::TextureFormat::{Bgra8UnormSrgb, Depth24PlusStencil8, R32Uint, Rgba8Unorm};

use super::{Subject, noise};
use crate::harness::textures::READABLE;
use crate::pick::{Cursor, Hit, Lasso, Marquee, Picker, Query, Targets};
use crate::{Camera, Request};

const SIDE: u32 = 40;

/// Depth is 1 / distance, and the view 90° wide.
const LENS: [[f32; 4]; 4] =
    [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0], [0.0, 0.0, 1.0, 0.0]];

/// Squares of 8 pixels, of which the first column is background.
fn id_at([x, y]: [u32; 2]) -> u32 {
    if x < 8 { 0 } else { 0x8000_0000 + 100 * (y / 8) + x / 8 }
}

fn depth_at([x, y]: [u32; 2]) -> f32 {
    (1 + x + SIDE * y) as f32 / 2048.0
}

fn stencil_at([x, _]: [u32; 2]) -> u8 {
    (x / 8 * 50) as u8
}

fn each_pixel<T>(value: fn([u32; 2]) -> T) -> Vec<T> {
    (0..SIDE * SIDE).map(|at| value([at % SIDE, at / SIDE])).collect()
}

fn cursor([x, y]: [u32; 2]) -> Cursor {
    Cursor::physical(x.into(), y.into())
}

async fn ids(subject: &Subject<'_>) -> Result<Targets> {
    Ok(Targets::new()
        .ids(&subject.texture(R32Uint, [SIDE; 2], bytemuck::cast_slice(&each_pixel(id_at))).await?))
}

async fn depth_stencil(Subject { gpu, .. }: &Subject<'_>) -> Result<wgpu::Texture> {
    let make = || {
        gpu.depth_stencil_texture(
            Depth24PlusStencil8,
            [SIDE; 2],
            READABLE,
            &each_pixel(depth_at),
            &each_pixel(stencil_at),
        )
    };
    Ok(gpu.try_making(make).await?)
}

/// Checks that the pick finds `pixel`, with its ID and its depth.
async fn expect_hit(subject: &Subject<'_>, targets: &Targets, query: Query, pixel: [u32; 2]) -> Result<Hit> {
    let mut encoder = subject.gpu.encoder();
    let pending =
        Picker::new(subject.readback).with_route(subject.route).pick(&mut encoder, targets, &query)?;
    subject.gpu.submit(encoder);
    let hit = *pending.await?.hit().context("there was no hit")?;
    let has_depth = hit.depth().is_some_and(|depth| (depth - depth_at(pixel)).abs() < 1e-6);
    ensure!(
        hit.pixel() == pixel && hit.id() == Some(id_at(pixel).into()) && has_depth,
        "expected pixel {pixel:?}, and got {hit:?}"
    );
    Ok(hit)
}

pub async fn point(subject: &Subject<'_>) -> Result<()> {
    let (texels, pixel) = (noise(4 * SIDE * SIDE), [29, 13]);
    let color = subject.texture(Rgba8Unorm, [SIDE; 2], &texels).await?;
    let targets = ids(subject).await?.color(&color).depth(&depth_stencil(subject).await?);
    let hit = expect_hit(subject, &targets, Query::at(cursor(pixel)), pixel).await?;
    let wanted =
        texels.as_chunks().0[(pixel[0] + SIDE * pixel[1]) as usize].map(|code| f32::from(code) / 255.0);
    ensure!(hit.color() == Some(wanted), "the colour is {:?}, expected {wanted:?}", hit.color());
    Ok(())
}

pub async fn radius(subject: &Subject<'_>) -> Result<()> {
    let targets = ids(subject).await?.depth(&depth_stencil(subject).await?);
    expect_hit(subject, &targets, Query::at(cursor([4, 22])).radius(5.0), [8, 22]).await.map(drop)
}

pub async fn stencil(subject: &Subject<'_>) -> Result<()> {
    let (targets, pixel) = (ids(subject).await?.depth_stencil(&depth_stencil(subject).await?), [17, 38]);
    let hit = expect_hit(subject, &targets, Query::at(cursor(pixel)), pixel).await?;
    ensure!(
        hit.stencil() == Some(stencil_at(pixel)),
        "the stencil is {:?}, expected {}",
        hit.stencil(),
        stencil_at(pixel)
    );
    Ok(())
}

/// The pixel lies in a corner of its square, so it has neighbours on one side only.
pub async fn normal(subject: &Subject<'_>) -> Result<()> {
    let (targets, pixel) = (ids(subject).await?.depth(&depth_stencil(subject).await?), [16, 23]);
    let query = Query::at(cursor(pixel)).camera(Camera::new(LENS)).normals(true);
    let normal =
        expect_hit(subject, &targets, query, pixel).await?.normal().context("there was no normal")?;
    // The depths are those of the plane 20 x − 800 y − 800.5 z = 2048.
    let towards_camera = glam::dvec3(-20.0, 800.0, 800.5);
    let degrees = towards_camera.angle_between(normal.into()).to_degrees();
    ensure!(degrees < 0.1, "the normal {normal:?} is {degrees}° off");
    Ok(())
}

pub async fn objects(subject: &Subject<'_>) -> Result<()> {
    let (targets, mut encoder) =
        (ids(subject).await?.depth(&depth_stencil(subject).await?), subject.gpu.encoder());
    let picker = Picker::new(subject.readback).with_route(subject.route);
    let pending = picker.objects(&mut encoder, &targets, &Marquee::new(cursor([3, 5]), cursor([38, 36])))?;
    subject.gpu.submit(encoder);
    let found = pending.await?;
    let rows = [[5, 3], [8, 8], [16, 8], [24, 8], [32, 5]];
    let wanted = rows
        .iter()
        .flat_map(|&[y, height]| [[8, 8], [16, 8], [24, 8], [32, 7]].map(|[x, width]| [x, y, width, height]));
    ensure!(found.len() == 20, "there were {} objects, expected 20", found.len());
    for (object, bounds @ [x, y, width, height]) in found.iter().zip(wanted) {
        let centroid = [2 * x + width, 2 * y + height].map(|twice| f64::from(twice) / 2.0);
        let depths = [[x, y], [x + width - 1, y + height - 1]].map(depth_at);
        let has_depths = object
            .depth_range()
            .is_some_and(|range| (0..2).all(|end| (range[end] - depths[end]).abs() < 1e-6));
        let place = (object.id().get(), object.pixels(), object.bounds(), object.centroid());
        ensure!(
            has_depths && place == (id_at([x, y]), width * height, bounds, centroid),
            "expected the square {bounds:?} at the depths {depths:?}, and got {object:?}"
        );
    }
    Ok(())
}

pub async fn marquee(subject: &Subject<'_>) -> Result<()> {
    let (targets, mut encoder) = (ids(subject).await?, subject.gpu.encoder());
    let picker = Picker::new(subject.readback).with_route(subject.route);
    let pending = picker.marquee(&mut encoder, &targets, &Marquee::new(cursor([3, 5]), cursor([18, 9])))?;
    subject.gpu.submit(encoder);
    let found: Vec<_> = pending.await?.iter().map(|count| (count.id.get(), count.pixels)).collect();
    let wanted = [([8, 5], 8 * 3), ([16, 5], 3 * 3), ([8, 8], 8 * 2), ([16, 8], 3 * 2)]
        .map(|(pixel, count)| (id_at(pixel), count));
    ensure!(found == wanted, "the marquee found {found:?}, expected {wanted:?}");
    Ok(())
}

/// Checks a lasso over IDs that are drawn as colours.
pub async fn lasso(subject: &Subject<'_>) -> Result<()> {
    let texels = each_pixel(|[x, y]| [if x + y < 20 { 1 } else { 2 }, 130, 254, 255]);
    let targets =
        Targets::new().ids(&subject.texture(Bgra8UnormSrgb, [SIDE; 2], texels.as_flattened()).await?);
    let lasso = Lasso::new([(0.0, 0.0), (30.5, 0.0), (0.0, 30.5)].map(|(x, y)| Cursor::physical(x, y)));
    let mut encoder = subject.gpu.encoder();
    let pending =
        Picker::new(subject.readback).with_route(subject.route).lasso(&mut encoder, &targets, &lasso)?;
    subject.gpu.submit(encoder);
    let found: Vec<_> =
        pending.await?.iter().map(|count| (count.id.packed([8, 8, 8, 0]), count.pixels)).collect();
    let wanted = [(0x01_82fe, 20 * 21 / 2), (0x02_82fe, 30 * 31 / 2 - 20 * 21 / 2)];
    ensure!(found == wanted, "the lasso found {found:x?}, expected {wanted:x?}");
    Ok(())
}

pub async fn positions(subject: &Subject<'_>) -> Result<()> {
    let cloud = subject.read(&depth_stencil(subject).await?, Request::positions(LENS)).await?;
    for (got, pixel @ [x, y]) in cloud.as_slice::<[f32; 3]>()?.iter().zip(each_pixel(|pixel| pixel)) {
        let [across, down] = [x, y].map(|at| (2 * at + 1) as f32 / SIDE as f32 - 1.0);
        let wanted = [across, -down, -1.0].map(|direction| direction / depth_at(pixel));
        // 24 bits hold the least of these depths to one part in 8,000.
        let is_near = got.iter().zip(wanted).all(|(got, wanted)| (got / wanted - 1.0).abs() < 3e-4);
        ensure!(is_near, "pixel {pixel:?} is at {got:?}, expected {wanted:?}");
    }
    Ok(())
}
