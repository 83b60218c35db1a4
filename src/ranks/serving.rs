//! What the ranks other than the first do: wait for a task, and carry it out.

use super::link::FIRST;
use super::store::Store;
use super::task::{Task, decode, encode, name_of};
use super::world::{Order, World};

/// How the other ranks carry out one type of task.
pub struct Handler {
    name: &'static str,
    carry_out: fn(&World, &mut Store, &[u8]),
}

impl Handler {
    pub fn of<T: Task>() -> Handler {
        Handler { name: name_of::<T>(), carry_out: World::carry_out::<T> }
    }
}

impl World {
    /// The other side of [`ask_each`](Self::ask_each).
    fn carry_out<T: Task>(&self, store: &mut Store, task: &[u8]) {
        let share = if size_of::<T::Share>() > 0 { decode(&self.link.receive(FIRST)) } else { decode(&[]) };
        let (report, mut sum) = self.do_own_part(&decode::<T>(task), share, store);
        self.link.add_up(&mut sum);
        if size_of::<T::Report>() > 0 {
            self.link.send(FIRST, &encode(&report));
        }
    }

    /// All that a rank other than the first does. Gives the exit code that it is dismissed with.
    pub fn serve(&self, handlers: &[Handler]) -> u8 {
        let (mut store, mut bytes) = (Store::default(), Vec::new());
        loop {
            self.link.broadcast(&mut bytes);
            match postcard::take_from_bytes(&bytes).expect("the ranks run the same build of pdace") {
                (Order::Exit(code), _) => return code,
                (Order::Run { task: name, released }, task) => {
                    store.remove(&released);
                    let handler = handlers.iter().find(|handler| handler.name == name);
                    (handler.expect("every task has a handler").carry_out)(self, &mut store, task);
                }
            }
        }
    }
}
