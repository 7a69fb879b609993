//! A mask loses no ID, and its objects can be listed.

use wgpu::TextureFormat::{self, R16Uint, R32Sint, Rg32Uint, Rgba32Uint};

use super::*;

/// The bytes of a one-row mask's .npy file.
fn save(name: &str, source: impl Into<Framebuffer>, request: &Request) -> Result<Vec<u8>> {
    let (folder, mut encoder) = (folder(name), GPU.encoder());
    let mut dataset = Dataset::create(&READBACK, &folder, [("mask.npy", request.clone())])?;
    dataset.record(&mut encoder, [source], "")?;
    GPU.submit(encoder);
    dataset.finish().inspect_err(|_| assert_eq!(names_in(&folder), ["index.jsonl"]))?;
    Ok(std::fs::read(folder.join("mask_000000.npy")).unwrap())
}

fn row(format: TextureFormat, words: &[i64]) -> wgpu::Texture {
    let words = Vec::from_iter(words.iter().map(|word| *word as u32));
    texture(format, [4 * words.len() as u32 / format.block_copy_size(None).unwrap(), 1], &words)
}

#[test]
fn an_id_that_the_type_cannot_hold_fails_the_set_and_is_named() {
    use Type::*;
    let red = |ty| Request::top_down(Format::RedInteger, ty);
    let pairs = Request::top_down(Format::RgInteger, UnsignedByte);
    for (source, request, id, remedy) in [
        (row(R32Uint, &[0, 80_000, 80_001]), red(UnsignedShort), 80_000, "Type::UnsignedInt"),
        (row(R32Uint, &[255, 300]), red(UnsignedByte), 300, "Type::UnsignedShort"),
        (row(R32Uint, &[65_535]), red(UnsignedByte), 65_535, "Type::UnsignedShort"),
        (row(R32Uint, &[1 << 31]), red(Int), 1i64 << 31, "Type::UnsignedInt"),
        (row(R32Sint, &[-1, -2]), red(UnsignedInt), -2, "Type::Int"),
        (row(Rg32Uint, &[1, 2, 3, 256]), pairs.clone(), 256, "Type::UnsignedShort"),
        (row(Rg32Uint, &[1, 2, 3, 256]), pairs.channels_first(true), 256, "Type::UnsignedShort"),
    ] {
        let failure = save("mask-overflow", &source, &request);
        assert_fails(failure.clone(), ErrorKind::InvalidOperation, &format!("the ID {id},"));
        assert_fails(failure, ErrorKind::InvalidOperation, remedy);
    }
    let indices = Attachment::new(&row(R32Uint, &[257])).color_index(true);
    let as_bytes = Request::top_down(Format::ColorIndex, UnsignedByte);
    assert_fails(save("mask-overflow", indices, &as_bytes), ErrorKind::InvalidOperation, "the ID 257,");
    // A single read clamps, as GL does.
    assert_eq!(read(&row(R32Uint, &[300]), &red(UnsignedByte)).bytes(), [255]);
}

#[test]
fn a_mask_that_fits_or_has_a_background_of_all_ones_is_the_file_of_a_single_read() {
    use Type::*;
    let (all_ones, single) = (u32::MAX.into(), folder("mask-single").join("mask.npy"));
    let padded = PackStore::new().alignment(8).skip_rows(1);
    for (source, request) in [
        (
            row(R32Uint, &[0, 7, all_ones]),
            Request::new(Format::RedInteger, UnsignedShort).store(padded).rect(-1, -1, 6, 3),
        ),
        (
            row(R32Uint, &[254, all_ones]),
            Request::new(Format::RedInteger, UnsignedByte).fit(4, 4).resampling(Resampling::Nearest),
        ),
        (texture(R16Uint, [2, 1], &[3u16, u16::MAX]), Request::new(Format::RedInteger, Byte)),
        (row(R32Sint, &[-1, -128, 127]), Request::new(Format::RedInteger, Byte)),
        (row(R32Sint, &[-1, 9]), Request::new(Format::RedInteger, UnsignedShort)),
        (row(Rg32Uint, &[1, 2, 3, all_ones]), Request::new(Format::BgrInteger, Short).channels_first(true)),
        (row(Rgba32Uint, &[1, 1023, all_ones, 2]), Request::new(Format::BgraInteger, UnsignedInt2101010Rev)),
    ] {
        let expected = read(&source, &request).save(&single).map(|()| std::fs::read(&single).unwrap());
        assert_eq!(save("mask-fitting", &source, &request).ok(), expected.ok(), "{request:?}");
    }
}

#[test]
fn listed_objects_are_in_the_files_own_pixels() {
    const SKY: u32 = u32::MAX;
    #[rustfmt::skip]
    let ids = texture(R32Uint, [4, 3], &[
        SKY, 9, 9, SKY,
        0, SKY, 9, 9,
        SKY, SKY, SKY, 2,
    ]);
    let mask = Request::top_down(Format::RedInteger, Type::UnsignedByte);
    let files = [
        ("plain.png", mask.clone()),
        ("fit.png", mask.clone().fit(8, 11).resampling(Resampling::Nearest).row_order(RowOrder::BottomUp)),
        ("rect.png", Request::new(Format::RedInteger, Type::UnsignedByte).rect(2, -1, 4, 3)),
        ("tiles.npy", mask),
        ("rgb.png", Request::inspect()),
    ];
    let (folder, mut encoder) = (folder("mask-objects"), GPU.encoder());
    let mut dataset = Dataset::create(&READBACK, &folder, files).unwrap();
    for (name, background_id) in [("plain.png", SKY), ("fit.png", 255), ("rect.png", SKY), ("tiles.npy", SKY)]
    {
        dataset.list_objects(name, background_id).unwrap();
    }
    assert_fails(dataset.list_objects("rgb.png", 0), ErrorKind::InvalidOperation, "Format::RedInteger");
    let whole = Attachment::new(&ids);
    dataset.record(&mut encoder, [&whole, &whole, &whole, &whole.clone().tiles(2, 3), &whole], "").unwrap();
    GPU.submit(encoder);
    dataset.finish().unwrap();

    let images = &index(&folder)[0]["images"];
    let object = |id, pixels, bounds: [u32; 4]| json!({"id": id, "pixels": pixels, "bounds": bounds});
    assert_eq!(
        images["plain.png"]["objects"],
        json!([object(0, 1, [0, 1, 1, 1]), object(2, 1, [3, 2, 1, 1]), object(9, 4, [1, 0, 3, 2])])
    );
    assert_eq!(
        images["fit.png"]["objects"],
        json!([object(0, 4, [0, 4, 2, 2]), object(2, 4, [6, 6, 2, 2]), object(9, 16, [2, 2, 6, 4])])
    );
    assert_eq!(
        images["rect.png"]["objects"],
        json!([object(2, 1, [1, 1, 1, 1]), object(9, 2, [0, 0, 2, 1])])
    );
    let last_of_tiles = json!({"id": 9, "pixels": 3, "bounds": [0, 0, 2, 2], "layer": 1});
    assert_eq!(
        (&images["tiles.npy"]["layers"], &images["tiles.npy"]["objects"][3]),
        (&json!(2), &last_of_tiles)
    );
    assert_eq!(images["rgb.png"], json!({"size": [4, 3], "holds": "color"}));
}
