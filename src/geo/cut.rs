//! Clips a mesh with a plane, and caps each object where it was cut.

use std::collections::{BTreeMap, HashMap};

use glam::{DVec2, DVec3};

use super::Mesh;

type Key = [u64; 3];

fn key(position: DVec3) -> Key {
    (position + 0.0).to_array().map(f64::to_bits)
}

impl Mesh {
    /// What lies behind the plane through `point` that faces along `normal`. Open objects are closed by a chord.
    #[must_use]
    pub(crate) fn cut(&self, point: DVec3, normal: DVec3) -> Self {
        let mut kept =
            Self { triangles: Vec::new(), owners: Vec::new(), normals: Vec::new(), ..self.clone() };
        let distances: Vec<f64> =
            self.positions.iter().map(|position| (*position - point).dot(normal)).collect();
        let (mut crossings, mut sections) = (HashMap::new(), BTreeMap::<usize, Vec<[u32; 2]>>::new());
        for (index, triangle) in self.triangles.iter().enumerate() {
            let (mut outline, mut section) = (Vec::new(), [0; 2]);
            for (from, to) in [0, 1, 2].map(|corner| (triangle[corner], triangle[(corner + 1) % 3])) {
                let [is_kept, stays] = [from, to].map(|end| distances[end as usize] < 0.0);
                outline.extend(is_kept.then_some(from));
                if is_kept != stays {
                    // Interpolates from the kept end, so that both faces of an edge compute the same point.
                    let [inner, outer] =
                        if is_kept { [from, to] } else { [to, from] }.map(|end| end as usize);
                    let t = distances[inner] / (distances[inner] - distances[outer]);
                    let crossing = *crossings
                        .entry((inner, outer))
                        .or_insert_with(|| kept.add_interpolated_vertex(inner, outer, t));
                    outline.push(crossing);
                    section[usize::from(is_kept)] = crossing;
                }
            }
            for pair in outline.windows(2).skip(1) {
                kept.add_face(&[[outline[0], pair[0], pair[1]]], self.owner(index));
            }
            if key(kept.positions[section[0] as usize]) != key(kept.positions[section[1] as usize]) {
                sections.entry(self.owner(index)).or_default().push(section);
            }
        }
        // The materials of one object are open surfaces that close each other.
        let mut first_open = HashMap::new();
        for owner in Vec::from_iter(sections.keys().copied()) {
            let mut ends = Vec::from_iter(
                sections[&owner].iter().flatten().map(|&end| key(kept.positions[end as usize])),
            );
            ends.sort_unstable();
            if let Some(object) = self.objects.get(owner)
                && ends.chunk_by(|a, b| a == b).any(|uses| uses.len() % 2 == 1)
            {
                let (first, section) =
                    (*first_open.entry(&object.name).or_insert(owner), sections.remove(&owner));
                sections.entry(first).or_default().extend(section.into_iter().flatten());
            }
        }
        sections
            .into_iter()
            .for_each(|(owner, section)| kept.cap_section(owner, &section, point, normal.normalize()));
        kept
    }

    fn add_interpolated_vertex(&mut self, from: usize, to: usize, t: f64) -> u32 {
        if !self.colors.is_empty() {
            self.colors.push(self.colors[from].lerp(self.colors[to], t as f32));
        }
        if !self.uvs.is_empty() {
            self.uvs.push(self.uvs[from].lerp(self.uvs[to], t as f32));
        }
        self.add_position(if t == 1.0 {
            self.positions[to]
        } else {
            self.positions[from].lerp(self.positions[to], t)
        })
    }

    /// The edges of `section` joined end to end, whichever way they run.
    fn rings(&self, section: &[[u32; 2]]) -> Vec<Vec<u32>> {
        let (mut at_end, mut is_used) = (HashMap::<Key, Vec<usize>>::new(), vec![false; section.len()]);
        let place = |index: u32| key(self.positions[index as usize]);
        for (edge, ends) in section.iter().enumerate() {
            ends.iter().for_each(|&end| at_end.entry(place(end)).or_default().push(edge));
        }
        let mut rings = Vec::new();
        for edge in 0..section.len() {
            let mut ring =
                if std::mem::replace(&mut is_used[edge], true) { continue } else { section[edge].to_vec() };
            for _ in 0..2 {
                while let Some(tip) = ring.last().map(|&tip| place(tip)).filter(|&tip| tip != place(ring[0]))
                    && let Some(&next) = at_end[&tip].iter().find(|&&next| !is_used[next])
                {
                    is_used[next] = true;
                    ring.push(section[next][usize::from(place(section[next][0]) == tip)]);
                }
                ring.reverse();
            }
            ring.pop_if(|&mut tip| place(tip) == place(section[edge][0]));
            rings.push(ring);
        }
        rings
    }

    /// Triangulates the cap of one object's section. A ring inside an odd number of others is a hole.
    fn cap_section(&mut self, owner: usize, section: &[[u32; 2]], point: DVec3, normal: DVec3) {
        let (u, mut rings) = (normal.any_orthonormal_vector(), self.rings(section));
        let flat = |&index: &u32| {
            let offset = self.positions[index as usize] - point;
            DVec2::new(offset.dot(u), offset.dot(normal.cross(u)))
        };
        let outlines: Vec<Vec<DVec2>> = rings.iter().map(|ring| ring.iter().map(flat).collect()).collect();
        let enclosing_rings = |own: usize| {
            let probe = outlines[own][0].midpoint(outlines[own][1 % outlines[own].len()]);
            Vec::from_iter((0..outlines.len()).filter(|&other| {
                other != own && super::polygons::contains_point(&outlines[other..=other], probe)
            }))
        };
        let enclosing: Vec<Vec<usize>> = (0..rings.len()).map(enclosing_rings).collect();
        for (ring, outline) in rings.iter_mut().zip(&outlines) {
            if super::polygons::edges(std::slice::from_ref(outline)).map(|(a, b)| a.perp_dot(b)).sum::<f64>()
                < 0.0
            {
                ring.reverse();
            }
        }
        for outer in (0..rings.len()).filter(|&ring| enclosing[ring].len().is_multiple_of(2)) {
            let is_hole = |&ring: &usize| {
                enclosing[ring].len() == enclosing[outer].len() + 1 && enclosing[ring].contains(&outer)
            };
            let face = Vec::from_iter(
                std::iter::once(outer).chain((0..rings.len()).filter(is_hole)).map(|ring| &rings[ring]),
            );
            self.add_face(&face, owner);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::generate::models;
    use super::*;

    /// The volume of each object, by the divergence theorem. For a closed object it does not depend on `origin`.
    fn volumes(mesh: &Mesh, origin: DVec3) -> Vec<f64> {
        let mut volumes = vec![0.0; mesh.objects.len()];
        for (index, [a, b, c]) in mesh.corners().enumerate() {
            volumes[mesh.owner(index)] += (a - origin).dot((b - origin).cross(c - origin)) / 6.0;
        }
        volumes
    }

    proptest! {
        #![proptest_config(crate::seeded(12))]

        /// The city has courtyards, which cut into holes and into several pieces.
        #[test]
        fn the_two_sides_of_a_cut_are_closed_and_add_up(model in 0..3usize, t in 0.2f64..0.8, direction in prop_oneof![Just([0.0, 0.0, 1.0]), [-1f64..1.0, -1f64..1.0, -1f64..1.0]]) {
            let mesh = [models::city, models::dam, models::profile][model](1);
            let (low, high) = mesh.bounds();
            let (point, normal) = (low.lerp(high, t).with_z(low.z + 0.4 * t * (high.z - low.z)), DVec3::from(direction));
            let [behind, before] = [normal, -normal].map(|normal| volumes(&mesh.cut(point, normal), low - 99.0));
            for ((whole, behind), before) in volumes(&mesh, high).iter().zip(&behind).zip(&before) {
                prop_assert!(*whole > 0.0 && behind.min(*before) > -1e-6 * whole && (behind + before - whole).abs() < 1e-6 * whole);
            }
            let from_the_plane = volumes(&mesh.cut(point, normal), point);
            prop_assert!(behind.iter().zip(from_the_plane).all(|(a, b)| (a - b).abs() < 1e-6 * a.max(1e3)));
        }
    }
}
