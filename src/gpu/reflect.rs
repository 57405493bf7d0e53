//! Reads a shader's interface from its SPIR-V, and renumbers its bindings.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, anyhow, bail};
use ash::vk;
use rspirv::binary::Assemble;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Decoration, ExecutionMode, Op, StorageClass};

use super::layout::Field;

/// A resource or push-constant block that a shader declares.
#[derive(Clone, Debug)]
pub(super) struct Declared {
    /// The instance's name or, for a block without one, its first member's.
    pub name: String,
    /// `None` for push constants.
    pub kind: Option<vk::DescriptorType>,
    pub writable: bool,
    /// Whether any code touches it.
    pub used: bool,
    /// The block's fields or, if the block is one unsized array, its element's.
    pub fields: Vec<Field>,
    /// That array's stride.
    pub stride: Option<u32>,
    pub id: u32,
}

/// An input of a shader stage that has a location.
pub(super) struct Input {
    pub name: String,
    pub location: u32,
    pub kind: String,
}

pub(super) struct Reflection {
    module: Module,
    /// Indices into the module's types, constants and globals, by id.
    globals: HashMap<u32, usize>,
}

fn word(operand: &Operand) -> u32 {
    match *operand {
        Operand::IdRef(word) | Operand::LiteralBit32(word) => word,
        _ => 0,
    }
}

impl Reflection {
    pub fn new(words: &[u32]) -> Result<Self> {
        let module = rspirv::dr::load_words(words).map_err(|error| anyhow!("unreadable SPIR-V: {error}"))?;
        let globals = module.types_global_values.iter().enumerate();
        let globals = globals.filter_map(|(index, global)| Some((global.result_id?, index))).collect();
        Ok(Self { module, globals })
    }

    pub fn group_size(&self) -> [u32; 3] {
        let local = Operand::ExecutionMode(ExecutionMode::LocalSize);
        let mode = self.module.execution_modes.iter().find(|mode| mode.operands[1] == local);
        mode.map_or([1; 3], |mode| [2, 3, 4].map(|index| word(&mode.operands[index])))
    }

    pub fn inputs(&self) -> Result<Vec<Input>> {
        let inputs = self.variables().filter(|&(_, class, _)| class == StorageClass::Input);
        inputs
            .filter_map(|(id, _, kind)| Some((id, self.decoration(id, None, Decoration::Location)?, kind)))
            .map(|(id, location, kind)| {
                Ok(Input { name: self.name(id, None), location, kind: self.type_name(kind)? })
            })
            .collect()
    }

    pub fn declared(&self) -> Result<Vec<Declared>> {
        let code = self.module.functions.iter().flat_map(|function| function.all_inst_iter());
        let used: HashSet<u32> =
            code.flat_map(|instruction| &instruction.operands).filter_map(Operand::id_ref_any).collect();
        let mut all = Vec::new();
        for (id, class, type_id) in self.variables() {
            let block = self.global(type_id);
            let mut name = self.name(id, None);
            let kind = match (class, block.class.opcode) {
                (StorageClass::PushConstant, _) => None,
                (StorageClass::Uniform, Op::TypeStruct) => Some(vk::DescriptorType::UNIFORM_BUFFER),
                (StorageClass::StorageBuffer, Op::TypeStruct) => Some(vk::DescriptorType::STORAGE_BUFFER),
                (StorageClass::UniformConstant, Op::TypeImage) if word(&block.operands[5]) == 2 => {
                    Some(vk::DescriptorType::STORAGE_IMAGE)
                }
                (StorageClass::UniformConstant, Op::TypeSampledImage) => {
                    Some(vk::DescriptorType::COMBINED_IMAGE_SAMPLER)
                }
                (StorageClass::Uniform | StorageClass::StorageBuffer | StorageClass::UniformConstant, _) => {
                    bail!("`{name}` is not a single buffer, uniform block, image2D or sampler2D")
                }
                _ => continue,
            };
            let is_block = block.class.opcode == Op::TypeStruct;
            if name.is_empty() {
                name = self.name(type_id, Some(0));
            }
            let read_only = self.decoration(id, None, Decoration::NonWritable).is_some()
                || is_block
                    && (0..block.operands.len() as u32).all(|member| {
                        self.decoration(type_id, Some(member), Decoration::NonWritable).is_some()
                    });
            let storage =
                matches!(kind, Some(vk::DescriptorType::STORAGE_BUFFER | vk::DescriptorType::STORAGE_IMAGE));
            let (fields, stride) = if is_block { self.contents(type_id) } else { Ok((Vec::new(), None)) }
                .map_err(|error| error.context(format!("in `{name}`")))?;
            all.push(Declared {
                name,
                kind,
                writable: storage && !read_only,
                used: used.contains(&id),
                fields,
                stride,
                id,
            });
        }
        Ok(all)
    }

    /// The module with each variable moved to set 0 and to its number in `numbers`.
    pub fn renumbered(mut self, numbers: &HashMap<u32, u32>) -> Vec<u32> {
        for annotation in &mut self.module.annotations {
            if let [Operand::IdRef(id), Operand::Decoration(decoration), value] = &mut annotation.operands[..]
            {
                match (decoration, numbers.get(id)) {
                    (Decoration::Binding, Some(&number)) => *value = Operand::LiteralBit32(number),
                    (Decoration::DescriptorSet, _) => *value = Operand::LiteralBit32(0),
                    _ => {}
                }
            }
        }
        self.module.assemble()
    }

    fn global(&self, id: u32) -> &Instruction {
        &self.module.types_global_values[self.globals[&id]]
    }

    /// Each global variable's id, class and type.
    fn variables(&self) -> impl Iterator<Item = (u32, StorageClass, u32)> {
        let variables =
            self.module.types_global_values.iter().filter(|global| global.class.opcode == Op::Variable);
        variables.filter_map(|variable| {
            let pointer = self.global(variable.result_type?);
            Some((
                variable.result_id?,
                variable.operands[0].unwrap_storage_class(),
                word(&pointer.operands[1]),
            ))
        })
    }

    /// The remaining operands of those instructions that are about `id`, or about one of its members.
    fn about(list: &[Instruction], id: u32, member: Option<u32>) -> impl Iterator<Item = &[Operand]> {
        list.iter().filter_map(move |instruction| match (&instruction.operands[..], member) {
            ([Operand::IdRef(target), Operand::LiteralBit32(index), rest @ ..], _) => {
                (*target == id && member == Some(*index)).then_some(rest)
            }
            ([Operand::IdRef(target), rest @ ..], None) => (*target == id).then_some(rest),
            _ => None,
        })
    }

    fn name(&self, id: u32, member: Option<u32>) -> String {
        match Self::about(&self.module.debug_names, id, member).next() {
            Some([Operand::LiteralString(name)]) => name.clone(),
            _ => String::new(),
        }
    }

    /// The decoration's value; 0 for one that has none.
    fn decoration(&self, id: u32, member: Option<u32>, wanted: Decoration) -> Option<u32> {
        let found = Self::about(&self.module.annotations, id, member)
            .find(|rest| rest[0] == Operand::Decoration(wanted))?;
        Some(found.get(1).map_or(0, word))
    }

    fn contents(&self, block: u32) -> Result<(Vec<Field>, Option<u32>)> {
        if let [only] = &self.global(block).operands[..]
            && let array = self.global(word(only))
            && array.class.opcode == Op::TypeRuntimeArray
        {
            return Ok((
                self.fields(word(&array.operands[0]))?,
                self.decoration(word(only), None, Decoration::ArrayStride),
            ));
        }
        Ok((self.fields(block)?, None))
    }

    fn fields(&self, id: u32) -> Result<Vec<Field>> {
        let kind = self.global(id);
        match kind.class.opcode {
            Op::TypeStruct => {
                let mut fields = Vec::new();
                for (member, operand) in (0..).zip(&kind.operands) {
                    let offset = self.decoration(id, Some(member), Decoration::Offset).unwrap_or(0);
                    fields.extend(Field::member(
                        &self.name(id, Some(member)),
                        offset as usize,
                        self.fields(word(operand))?,
                    ));
                }
                Ok(fields)
            }
            Op::TypeArray => {
                let len = word(&self.global(word(&kind.operands[1])).operands[0]);
                let stride = self.decoration(id, None, Decoration::ArrayStride).unwrap_or(0);
                Ok(Field::array(self.fields(word(&kind.operands[0]))?, len, stride))
            }
            Op::TypeRuntimeArray => bail!("an unsized array must be the only member of its block"),
            _ => Ok(Field::plain(&self.type_name(id)?)),
        }
    }

    fn type_name(&self, id: u32) -> Result<String> {
        let kind = self.global(id);
        let operand = |index: usize| kind.operands.get(index).map_or(0, word);
        Ok(match (kind.class.opcode, operand(0), operand(1)) {
            (Op::TypeFloat, 32, _) => "float".to_owned(),
            (Op::TypeInt, 32, 0) => "uint".to_owned(),
            (Op::TypeInt, 32, _) => "int".to_owned(),
            (Op::TypeVector, component, count) => {
                format!("{}vec{count}", self.type_name(component)?[..1].trim_start_matches('f'))
            }
            (Op::TypeMatrix, column, 4) if self.type_name(column)? == "vec4" => "mat4".to_owned(),
            _ => bail!("only 32-bit scalars, their vectors and mat4 can be shared with the host"),
        })
    }
}
