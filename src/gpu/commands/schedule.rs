//! Orders a read's commands so that they need few passes.
//!
//! A copy between two dispatches ends a compute pass, and wgpu's Metal backend loses the device once an encoder
//! has about 1,300 passes. So the commands of *sections* that do not depend on each other, such as layers, are
//! interleaved:
//!
//! ```text
//! listed    copy₁ dispatch₁ copy₁ │ copy₂ dispatch₂ copy₂ │ copy₃ dispatch₃ copy₃
//! encoded   copy₁ copy₂ copy₃ │ dispatch₁ dispatch₂ dispatch₃ │ copy₁ copy₂ copy₃
//! ```

use super::command::{Command, CopyCommand};

/// Commands of one kind that are encoded together. Copies, draws and dispatches take turns, in that order.
pub(super) type Phase = u32;

#[derive(Debug)]
pub(super) struct Schedule<Group> {
    /// Each command with its phase, in the order of listing.
    commands: Vec<(Phase, Command<Group>)>,
    /// Where the next section starts.
    first_phase: Phase,
    /// The phase of the current section's latest command.
    phase: Phase,
    last_phase: Phase,
}

impl<Group> Default for Schedule<Group> {
    fn default() -> Self {
        Self { commands: Vec::new(), first_phase: 0, phase: 0, last_phase: 0 }
    }
}

impl<Group> Schedule<Group> {
    /// Adds a command, to run after those of its section so far.
    pub fn push(&mut self, command: Command<Group>) {
        let turn = match command {
            Command::Copy(_) => 0,
            Command::Draw { .. } => 1,
            Command::Dispatch { .. } => 2,
        };
        self.run_after(self.phase + (turn + 3 - self.phase % 3) % 3);
        self.commands.push((self.phase, command));
    }

    /// Adds copies that run before all other commands.
    pub fn push_first(&mut self, copies: impl IntoIterator<Item = CopyCommand>) {
        self.commands.splice(..0, copies.into_iter().map(|copy| (0, Command::Copy(copy))));
    }

    /// The commands from here on need not wait for those of the sections since the last barrier.
    pub fn start_section(&mut self) {
        self.phase = self.first_phase;
    }

    /// The commands from here on run after all so far.
    pub fn barrier(&mut self) {
        (self.first_phase, self.phase) = (self.last_phase, self.last_phase);
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The rest of this section runs after what has been listed for `phase`.
    pub fn run_after(&mut self, phase: Phase) {
        self.phase = self.phase.max(phase);
        self.last_phase = self.last_phase.max(phase);
    }

    /// The commands in the order in which they are to be encoded.
    pub fn into_commands(mut self) -> impl Iterator<Item = Command<Group>> {
        // Draws to one target must be neighbours: they share a render pass, and a second pass would clear it.
        let mut targets = Vec::new();
        let mut target_number = |command: &Command<Group>| {
            let Command::Draw { target, .. } = command else { return 0 };
            targets.iter().position(|known| known == target).unwrap_or_else(|| {
                targets.push(target.clone());
                targets.len() - 1
            })
        };
        // The sort is stable, so a section's commands keep their order within a phase.
        self.commands.sort_by_key(|(phase, command)| (*phase, target_number(command)));
        self.commands.into_iter().map(|(_, command)| command)
    }
}
