//! The tables that compare with code made for one job: a bare copy, a shader, a libyuv kernel.

use anyhow::{Context, Result};
use wgpu_readback::harness::bench::contenders::Course;
use wgpu_readback::harness::bench::race::Sample;
use wgpu_readback::harness::bench::workloads::Workload;
use wgpu_readback::{ChromaSiting, Format, Request, Route, Type, Yuv};

use crate::rivals::Manner;
use crate::{Bench, FULL_HD, header, rivals, run};

impl Bench {
    pub fn against_bare_copy(&self) -> Result<()> {
        header(&["workload", "`auto`", "bare pooled copy", "ratio"]);
        for name in ["rgba8-copy", "depth32f-float"] {
            let course = self.course(name, FULL_HD)?;
            let bare = self.checked(&course, rivals::bare_copy(&course), None)?;
            let [ours, bare] = run([self.route(&course, Route::Auto), bare], 4.0)?.map(|sample| sample.total);
            println!("| `{name}` | {ours:.3} | {bare:.3} | {:.2} |", ours / bare);
        }
        Ok(())
    }

    /// Recording takes as long at any size. A small image leaves the caches equally warm for all.
    pub fn recording(&self) -> Result<()> {
        header(&["what is recorded", "µs", "/ bare pooled copy"]);
        let (copy, rgb8) = (self.course("rgba8-copy", [64, 64])?, self.course("rgba8-rgb8", [64, 64])?);
        let routes = [(&copy, Route::Copy), (&rgb8, Route::Cpu), (&rgb8, Route::Gpu)];
        let [copy_route, cpu, gpu] = routes.map(|(course, route)| self.route(course, route));
        let size = Self::packed_size(&rgb8)?;
        let [bare, guarded] =
            [Manner::Bare, Manner::Guarded].map(|manner| rivals::minimal_shader(&rgb8, "rgb8", size, manner));
        let samples = run(
            [rivals::bare_copy(&copy), rivals::guarded_copy(&copy), copy_route, cpu, bare, guarded, gpu],
            5.0,
        )?;
        let names = [
            "a bare pooled copy",
            "the same, with a view and a stamp",
            "route `copy`",
            "route `cpu`",
            "a bare dispatch with a kept bind group",
            "the same, with a new view and bind group, and a stamp",
            "route `gpu`",
        ];
        for (name, Sample { parts, .. }) in names.iter().zip(samples) {
            println!(
                "| {name} | {:.1} | {:.1} |",
                1e3 * parts.record,
                parts.record / samples[0].parts.record
            );
        }
        Ok(())
    }

    fn packed_size(course: &Course<'_>) -> Result<u64> {
        Ok(course.layout()?.context("a pick has no size")?.size())
    }

    pub fn against_minimal_shaders(&self) -> Result<()> {
        header(&["workload", "`gpu`", "single-purpose shader", "ratio"]);
        for (name, entry) in [
            ("rgba8-rgb8", "rgb8"),
            ("rgba8-rgb565", "rgb565"),
            ("rgba8-nv12", "nv12"),
            ("histogram", "histogram"),
        ] {
            let course = self.course(name, FULL_HD)?;
            let bytes = self.route(&course, Route::Cpu).output()?.1.len() as u64;
            let minimal = rivals::minimal_shader(&course, entry, bytes, Manner::Bare);
            let minimal = self.checked(&course, minimal, (entry == "nv12").then_some(1.0))?;
            let [ours, theirs] =
                run([self.route(&course, Route::Gpu), minimal], 4.0)?.map(|sample| sample.total);
            println!("| `{name}` | {ours:.2} | {theirs:.2} | {:.2} |", ours / theirs);
        }
        Ok(())
    }

    pub fn against_libyuv(&self) -> Result<()> {
        // SAFETY: loading libyuv runs nothing but its own initialisers.
        let library =
            unsafe { libloading::Library::new("libyuv.so.0") }.context("install libyuv (libyuv0)")?;
        header(&["workload", "libyuv function", "`cpu` pack", "libyuv", "ratio"]);
        let report = |name: &str, function: &str, ours: f64, theirs: f64| {
            println!("| {name} | {function} | {ours:.3} | {theirs:.3} | {:.2} |", ours / theirs);
        };
        let functions = [
            ("rgba8-bgra8", "ARGBToABGR", None),
            ("rgba8-rgb8", "ARGBToRGB24", None),
            ("rgba8-rgb565", "ARGBToRGB565", Some(1.0)),
            ("rgba8-nv12", "ABGRToNV12", Some(2.0)),
        ];
        for (name, function, tolerance) in functions {
            let course = self.course(name, FULL_HD)?;
            let rival = rivals::libyuv(&library, &course, function, Self::packed_size(&course)?)?;
            // libyuv has 565 from BGRA only, so from these texels it gives the reversed type.
            let reversed = Workload::read(
                name,
                course.workload.source,
                Request::top_down(Format::Rgb, Type::UnsignedShort565Rev),
            );
            let reference = Course::new(
                &self.gpu,
                if name == "rgba8-rgb565" { &reversed } else { course.workload },
                FULL_HD,
            )?;
            let [ours, theirs] = run(
                [
                    course.library("cpu", &self.one_thread, Route::Cpu),
                    self.checked(&reference, rival, tolerance)?,
                ],
                3.0,
            )?
            .map(|sample| sample.parts.pack);
            report(&format!("`{name}`"), &format!("`{function}`"), ours, theirs);
        }
        // A `Recorder` asks for this. libyuv has no such siting, so its usual one stands in.
        let centred = self.course("rgba8-nv12", FULL_HD)?;
        for (name, request) in [("NV12, left-sited", Request::nv12()), ("I420, left-sited", Request::i420())]
        {
            let left = request.yuv(Yuv::default().siting(ChromaSiting::Left));
            let left = Workload::read("left-sited", centred.workload.source, left);
            let course = Course::new(&self.gpu, &left, FULL_HD)?;
            let rival = rivals::libyuv(&library, &centred, "ABGRToNV12", Self::packed_size(&centred)?)?;
            let [ours, theirs] = run([course.library("cpu", &self.one_thread, Route::Cpu), rival], 3.0)?
                .map(|sample| sample.parts.pack);
            report(name, "`ABGRToNV12`", ours, theirs);
        }

        let course = self.course("4k-1080p-nv12", FULL_HD)?;
        let rival = self.checked(&course, rivals::libyuv_halving(&library, &course)?, Some(3.0))?;
        let [ours, theirs] = run([course.library("cpu", &self.one_thread, Route::Cpu), rival], 4.0)?
            .map(|sample| sample.parts.pack);
        report("`4k-1080p-nv12`", "`ARGBScale`, `ABGRToNV12`", ours, theirs);
        Ok(())
    }
}
