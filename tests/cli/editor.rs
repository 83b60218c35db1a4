//! The language server, over its standard streams.

use super::Desk;
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::io::BufReader;
use std::process::{Child, ChildStdout, Stdio};

struct Editor {
    server: Child,
    replies: BufReader<ChildStdout>,
    uri: String,
}

impl Editor {
    fn open(desk: &Desk, text: &str) -> (Editor, Value) {
        Editor::open_by("file://", desk, text)
    }

    fn open_by(scheme: &str, desk: &Desk, text: &str) -> (Editor, Value) {
        let mut server = desk.command(&["lsp"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut editor =
            Editor { server, replies, uri: format!("{scheme}{}/my%20work/model.spp", desk.0.path().display()) };
        editor.ask("initialize", json!({"capabilities": {}}));
        editor.send(Notification::new("initialized".into(), json!({})).into());
        let diagnostics =
            editor.tell("textDocument/didOpen", json!({"textDocument": {"uri": editor.uri, "text": text}}));
        (editor, diagnostics)
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn reply(&mut self) -> Value {
        serde_json::to_value(Message::read(&mut self.replies).unwrap().unwrap()).unwrap()
    }

    fn ask(&mut self, method: &str, parameters: Value) -> Value {
        self.send(Request::new(1.into(), method.into(), parameters).into());
        self.reply()["result"].take()
    }

    fn at(&mut self, what: &str, line: u32, character: u32) -> Value {
        self.ask(
            &format!("textDocument/{what}"),
            json!({"textDocument": {"uri": self.uri}, "position": {"line": line, "character": character}}),
        )
    }

    /// The diagnostics that follow a notification.
    fn tell(&mut self, method: &str, parameters: Value) -> Value {
        self.send(Notification::new(method.into(), parameters).into());
        self.reply()["params"]["diagnostics"].take()
    }

    fn retype(&mut self, text: &str) -> Value {
        self.tell(
            "textDocument/didChange",
            json!({"textDocument": {"uri": self.uri}, "contentChanges": [{"text": text}]}),
        )
    }

    fn close(mut self) {
        self.ask("shutdown", Value::Null);
        self.send(Notification::new("exit".into(), Value::Null).into());
        assert!(self.server.wait().unwrap().success());
    }
}

fn range(line: u32, from: u32, to: u32) -> Value {
    json!({"start": {"line": line, "character": from}, "end": {"line": line, "character": to}})
}

#[test]
fn diagnostics_follow_the_typing_in_utf16_columns() {
    let (mut editor, diagnostics) = Editor::open(&Desk::new(), "min 𝑥[2]: ‖𝑥‖² + nothing");
    assert_eq!((&diagnostics[0]["range"], &diagnostics[0]["severity"]), (&range(0, 19, 26), &json!(1)));
    assert!(editor.retype("min x: -x^2")[0]["message"].as_str().unwrap().contains("not convex"));
    assert_eq!(editor.retype("min x: x^2"), json!([]));
    editor.close();
}

#[test]
fn hover_definition_completion_and_colours_know_the_model() {
    let (mut editor, _) =
        Editor::open(&Desk::new(), "let λ = [1, 2]\nlet g(x) = exp(λ .* x)\nmin x[2] max y >= 0: <y, g(x)>");
    let mut hover =
        |line, character| editor.at("hover", line, character)["contents"]["value"].as_str().unwrap().to_string();
    assert_eq!(hover(2, 25), "`g(x)` is a vector of 2, convex in `x`");
    assert_eq!(hover(2, 21), "`<y, g(x)>` is a scalar, convex in `x` and affine in `y`");
    assert_eq!(hover(0, 4), "`λ` is a vector of 2, constant");
    assert!(hover(1, 12).contains("the exponential"));
    assert_eq!(
        [(1, 15), (1, 20), (2, 27)].map(|(line, at)| editor.at("definition", line, at)["range"].take()),
        [range(0, 4, 5), range(1, 6, 7), range(2, 4, 5)]
    );
    let completions = editor.at("completion", 2, 0);
    let item = |label: &str| completions.as_array().unwrap().iter().find(|item| item["label"] == label).unwrap();
    assert!(
        item("λ")["kind"] == 6
            && item("softplus")["documentation"]["value"].as_str().unwrap().contains("log(1 + exp(e))")
    );
    assert_eq!(
        editor.at("semanticTokens/full", 0, 0)["data"].as_array().unwrap()[..15],
        [0, 0, 3, 0, 0, 0, 4, 1, 2, 0, 0, 2, 1, 3, 0]
    );
    editor.close();
}

#[test]
fn inner_variables_and_filters_are_known() {
    let model =
        "min x[2]: (max u in [0, 1]: u x[1])\nsubject to\nv x[i] <= 1 for all v in [1, 2] for i in 1:2 if i > 1";
    let (mut editor, diagnostics) = Editor::open(&Desk::new(), model);
    assert_eq!(diagnostics, json!([]));
    assert_eq!(
        [(0, 28), (2, 0)].map(|(line, at)| editor.at("definition", line, at)["range"].take()),
        [range(0, 15, 16), range(2, 20, 21)]
    );
    assert!(editor.at("hover", 0, 28)["contents"]["value"].as_str().unwrap().starts_with("`u` is a scalar"));
    editor.close();
}

#[test]
fn data_is_read_again_only_when_it_has_changed() {
    let (desk, model) = (Desk::new(), "data c from \"c.csv\"\nmin x[2]: ||x - c||^2");
    std::fs::create_dir(desk.0.path().join("my work")).unwrap();
    desk.write("my work/c.csv", "1\n2\n");
    let file = std::fs::File::options().write(true).open(desk.0.path().join("my work/c.csv")).unwrap();
    let ((mut editor, diagnostics), saved) = (Editor::open(&desk, model), file.metadata().unwrap().modified().unwrap());
    assert!(diagnostics[0]["message"].as_str().unwrap().ends_with("read 2 rows of 1 column, with no header"));
    // With its length and its time as they were, only a second reading could see this.
    desk.write("my work/c.csv", "1,?\n");
    file.set_modified(saved).unwrap();
    assert_eq!(editor.retype(model), diagnostics);
    desk.write("my work/c.csv", "1\n2\n3\n");
    assert!(editor.retype(model)[1]["message"].as_str().unwrap().contains("a vector of 3"));
    editor.close();
}

#[test]
fn a_definition_is_found_from_the_end_of_a_word_and_data_under_any_spelling_of_the_uri() {
    let desk = Desk::new();
    std::fs::create_dir(desk.0.path().join("my work")).unwrap();
    desk.write("my work/t.csv", "Cost ($),b\n1,2\n3,4\n");
    for scheme in ["file:", "file://", "file://localhost"] {
        let text = "data \"Cost ($)\" as cost from \"t.csv\"\nmin x[2] >= 0: cost'x";
        let (mut editor, diagnostics) = Editor::open_by(scheme, &desk, text);
        assert!(diagnostics.as_array().unwrap().iter().all(|own| own["severity"] != 1), "{diagnostics}");
        assert_eq!(
            [19, 21].map(|at| editor.at("definition", 1, at)["range"].take()),
            [range(0, 19, 23), range(1, 4, 5)]
        );
        editor.close();
    }
}
