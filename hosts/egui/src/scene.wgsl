struct View { to_clip: mat4x4f, highlighted: u32 }

@group(0) @binding(0) var<uniform> view: View;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) color: vec3f,
    @location(1) @interpolate(flat, either) id: u32,
}

// Three unit cubes along x. Each face is two triangles.
@vertex fn cube_corner(@builtin(vertex_index) nth: u32, @builtin(instance_index) cube: u32) -> Corner {
    let axis = nth / 12u;
    let across = array(vec2f(0, 0), vec2f(1, 0), vec2f(1, 1), vec2f(0, 0), vec2f(1, 1), vec2f(0, 1))[nth % 6u];
    let on_face = vec3f(f32(nth / 6u % 2u), across) - 0.5;
    let place = array(on_face, on_face.zxy, on_face.yzx)[axis] + vec3f(1.6 * (f32(cube) - 1), 0, 0);
    let light = array(0.5, 1.0, 0.75)[axis] * select(0.6, 1.0, cube + 1 == view.highlighted);
    return Corner(view.to_clip * vec4f(place, 1), (0.25 + 0.75 * vec3f(vec3(cube) == vec3(0, 1, 2))) * light, cube + 1);
}

struct Outputs { @location(0) color: vec4f, @location(1) id: u32 }

@fragment fn shade(corner: Corner) -> Outputs {
    return Outputs(vec4f(corner.color, 1), corner.id);
}

@group(0) @binding(1) var picture: texture_2d<f32>;

struct Place { @builtin(position) position: vec4f, @location(0) within: vec2f }

@vertex fn cover(@builtin(vertex_index) nth: u32) -> Place {
    let within = 2 * vec2f(vec2(nth & 1, nth >> 1));
    return Place(vec4f(within * vec2f(2, -2) + vec2f(-1, 1), 0, 1), within);
}

@fragment fn show(place: Place) -> @location(0) vec4f {
    return textureLoad(picture, vec2u(place.within * vec2f(textureDimensions(picture))), 0);
}
