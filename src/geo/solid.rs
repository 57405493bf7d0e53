//! Closes a surface into a solid.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashMapExt};
use glam::{DVec2, DVec3, Vec3Swizzles};
use rayon::prelude::*;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::Mesh;

/// A key that is equal for all points with the same x and y.
fn column(position: DVec3) -> [u64; 2] {
    (position.xy() + 0.0).to_array().map(f64::to_bits)
}

/// How the base of a solid is triangulated.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Base {
    /// As the surface projected onto the floor, which meets the walls whatever the boundary's shape.
    Projected,
    /// From the boundary alone, which takes far fewer triangles. If the boundary touches itself, it is projected.
    Outline,
}

/// The triangles, clockwise from above, of the area that lies left of `boundary`; `None` if that encloses none.
fn fill_outline(positions: &[DVec3], boundary: &[[u32; 2]]) -> Option<Vec<[u32; 3]>> {
    let corners = indexmap::IndexSet::<u32>::from_iter(boundary.as_flattened().iter().copied());
    let edges =
        Vec::from_iter(boundary.iter().map(|edge| edge.map(|end| corners.get_index_of(&end).unwrap_or(0))));
    let points = corners.iter().map(|&corner| Point2::from(positions[corner as usize].xy().to_array()));
    let mut is_crossed = false;
    let all =
        ConstrainedDelaunayTriangulation::<_>::try_bulk_load_cdt(points.collect(), edges.clone(), |_| {
            is_crossed = true
        })
        .ok()?;
    let vertices = Vec::from_iter(all.fixed_vertices());
    (!is_crossed && vertices.len() == corners.len()).then_some(())?;
    let left_of =
        |&[from, to]: &[usize; 2]| Some(all.get_edge_from_neighbors(vertices[from], vertices[to])?.face());
    let mut pending = edges.iter().map(left_of).collect::<Option<Vec<_>>>()?;
    let (mut is_filled, mut triangles) = (vec![false; all.num_all_faces()], Vec::new());
    while let Some(face) = pending.pop() {
        let face = face.as_inner()?;
        if !std::mem::replace(&mut is_filled[face.fix().index()], true) {
            let [a, b, c] = face.vertices().map(|vertex| corners[vertex.fix().index()]);
            triangles.push([a, c, b]);
            let open = face.adjacent_edges().into_iter().filter(|edge| !edge.is_constraint_edge());
            pending.extend(open.map(|edge| edge.rev().face()));
        }
    }
    Some(triangles)
}

impl Mesh {
    /// Its boundary edges, with their directions, and the number of non-manifold edges.
    fn open_edges(&self) -> (Vec<[u32; 2]>, usize) {
        // A counting sort by the lower end leaves a few edges for each vertex.
        let edges = || self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut starts = vec![0; self.positions.len() + 2];
        edges().for_each(|[a, b]| starts[a.min(b) as usize + 2] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut sorted = vec![[0; 2]; 3 * self.triangles.len()];
        for edge @ [a, b] in edges() {
            let next = &mut starts[a.min(b) as usize + 1];
            (sorted[*next], *next) = (edge, *next + 1);
        }
        let key = |&[a, b]: &[u32; 2]| (a.min(b), a.max(b));
        sorted
            .par_chunk_by_mut(|a, b| key(a).0 == key(b).0)
            .for_each(|edges| edges.sort_unstable_by_key(key));
        let unpaired =
            Vec::from_iter(sorted.chunk_by(|a, b| key(a) == key(b)).filter(|uses| uses.len() != 2));
        let open = Vec::from_iter(unpaired.iter().filter(|uses| uses.len() == 1).map(|uses| uses[0]));
        let non_manifold = unpaired.len() - open.len();
        (open, non_manifold)
    }

    /// Closes a surface with shared vertices and no overhangs: adds a flat base at `floor`, and walls around its
    /// outline and its holes. Vertex attributes other than positions are dropped. A surface that is already closed gets
    /// no base or walls.
    pub(crate) fn into_solid(self, floor: f64, base: Base) -> Self {
        let mut known = HashMap::with_capacity(self.positions.len());
        let welded = Vec::from_iter(
            (0..)
                .zip(&self.positions)
                .map(|(index, at)| *known.entry((column(*at), at.z.to_bits())).or_insert(index)),
        );
        let triangles =
            self.triangles.iter().map(|triangle| triangle.map(|index| welded[index as usize])).collect();
        let mut mesh = Self {
            positions: self.positions,
            triangles,
            notes: self.notes,
            is_in_feet: self.is_in_feet,
            ..Self::default()
        };
        let mut boundary = mesh.open_edges().0;
        if mesh.split_pinch_vertices(&boundary) {
            boundary = mesh.open_edges().0;
        }
        if !boundary.is_empty() {
            mesh.add_base(&boundary, floor, base);
        }
        let (open, non_manifold) = mesh.open_edges();
        if open.len() + non_manifold > 0 {
            mesh.notes.push(format!(
                "{} edges do not have just two triangles, so the solid may need repair",
                open.len() + non_manifold
            ));
        }
        mesh
    }

    /// Where two pieces touch at one vertex, four walls would share an edge. One piece gets its own copy of the vertex,
    /// moved slightly inward. Returns whether there is any such place.
    fn split_pinch_vertices(&mut self, boundary: &[[u32; 2]]) -> bool {
        let mut leaving = HashMap::<u32, u32>::new();
        boundary.iter().for_each(|edge| *leaving.entry(edge[0]).or_default() += 1);
        leaving.retain(|_, count| *count == 2);
        if leaving.is_empty() {
            return false;
        }
        let mut fans = BTreeMap::<u32, Vec<(usize, usize)>>::new();
        for (index, triangle) in self.triangles.iter().enumerate() {
            for corner in (0..3).filter(|&corner| leaving.contains_key(&triangle[corner])) {
                fans.entry(triangle[corner]).or_default().push((index, corner));
            }
        }
        for (pinch, mut fan) in fans {
            let at = self.positions[pinch as usize];
            let edge_vectors = |&(index, corner): &(usize, usize)| {
                [1, 2].map(|next| {
                    (self.positions[self.triangles[index][(corner + next) % 3] as usize] - at).xy()
                })
            };
            let direction = |member: &(usize, usize)| {
                edge_vectors(member).into_iter().map(DVec2::normalize_or_zero).sum::<DVec2>()
            };
            let first = direction(&fan[0]);
            fan.retain(|member| direction(member).dot(first) > 0.0);
            let shortest_edge =
                fan.iter().flat_map(edge_vectors).map(DVec2::length).fold(f64::INFINITY, f64::min);
            let inward = fan.iter().map(direction).sum::<DVec2>().normalize_or_zero();
            if shortest_edge.is_finite() {
                let moved = self.add_position(at + (0.1 * shortest_edge * inward).extend(0.0));
                fan.iter().for_each(|&(index, corner)| self.triangles[index][corner] = moved);
            }
        }
        true
    }

    fn add_base(&mut self, boundary: &[[u32; 2]], floor: f64, base: Base) {
        let (count, mut known) = (self.positions.len() as u32, HashMap::new());
        let mut below = |mesh: &mut Self, index: u32| {
            let at = mesh.positions[index as usize];
            *known.entry(column(at)).or_insert_with(|| mesh.add_position(at.with_z(floor)))
        };
        let outlined = (base == Base::Outline).then(|| {
            let edges =
                boundary.iter().map(|edge| edge.map(|end| below(self, end))).filter(|[from, to]| from != to);
            let edges = Vec::from_iter(edges);
            fill_outline(&self.positions, &edges)
        });
        let triangles = outlined.flatten().unwrap_or_else(|| {
            let base_vertices = Vec::from_iter((0..count).map(|index| below(self, index)));
            let flat =
                self.triangles.iter().map(|triangle| triangle.map(|index| base_vertices[index as usize]));
            flat.filter(|[a, b, c]| a != b && b != c && c != a).map(|[a, b, c]| [a, c, b]).collect()
        });
        self.triangles.extend(triangles);
        let base_vertex = |index: u32| known[&column(self.positions[index as usize])];

        // Where a vertical face ends on the boundary, several of its vertices lie above one base vertex.
        let (mut stacks, height) =
            (HashMap::<u32, Vec<u32>>::new(), |index: u32| self.positions[index as usize].z);
        boundary.iter().for_each(|&[top, _]| stacks.entry(base_vertex(top)).or_default().push(top));
        stacks.values_mut().for_each(|stack| stack.sort_by(|&a, &b| height(a).total_cmp(&height(b))));
        let under = |top: u32| {
            let stack = stacks.get(&base_vertex(top)).into_iter().flatten().copied();
            Vec::from_iter(
                [base_vertex(top)]
                    .into_iter()
                    .chain(stack.filter(|&other| height(other) < height(top)))
                    .chain([top]),
            )
        };
        for &[from, to] in boundary.iter().filter(|&&[from, to]| base_vertex(from) != base_vertex(to)) {
            self.triangles.extend(under(to).windows(2).map(|step| [base_vertex(from), step[0], step[1]]));
            self.triangles.extend(under(from).windows(2).map(|step| [to, step[1], step[0]]));
        }
    }
}
