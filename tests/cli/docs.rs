//! The manual's examples. A block tagged `spp` is a model that must solve; if it begins `# name.spp`, it is saved under
//! that name. So is a block tagged `csv`, which need not solve. In a block tagged `console`, each `$ pdace` line must
//! succeed, and print the status and the objective shown under it.

use super::{Desk, files_in, root};
use std::path::Path;

/// Words between spaces, or between single quotes.
fn words(line: &str) -> Vec<&str> {
    line.split('\'')
        .enumerate()
        .flat_map(|(k, part)| if k % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}

#[test]
fn the_manuals_examples_run() {
    let mut count = 0;
    for page in files_in("docs", "md").into_iter().chain([root().join("README.md")]) {
        let (desk, text) = (Desk::new(), std::fs::read_to_string(&page).unwrap());
        for (tag, body) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            let name = body
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("# "))
                .filter(|name| name.contains('.') && !name.contains(' '));
            let session = match tag.trim() {
                "spp" => format!("$ pdace solve {}", name.unwrap_or("model.spp")),
                "csv" => {
                    desk.write(name.unwrap(), body.split_once('\n').unwrap().1);
                    continue;
                }
                "console" => body.replace("examples/", &format!("{}/examples/", root().display())),
                _ => continue,
            };
            if tag.trim() == "spp" {
                desk.write(name.unwrap_or("model.spp"), body);
            }
            for exchange in session.split("$ pdace ").skip(1) {
                let (line, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
                let ran = desk.run_words(&words(line));
                assert_eq!(ran.code, 0, "{}: pdace {line}\n{body}\n{}{}", page.display(), ran.out, ran.errors);
                for claim in shown.lines().filter(|line| line.starts_with("status ") || line.starts_with("objective "))
                {
                    assert!(
                        ran.out.contains(&claim[..claim.len().min(16)]),
                        "{}: {claim} is not in\n{}",
                        page.display(),
                        ran.out
                    );
                }
                count += 1;
            }
        }
    }
    assert!(count > 20);
}

#[test]
fn the_command_reference_has_every_flag() {
    let (desk, page) = (Desk::new(), std::fs::read_to_string(root().join("docs/commands.md")).unwrap());
    for command in ["solve", "check", "explain", "eval", "compare", "sweep"] {
        let help = desk.run(&format!("{command} --help")).out;
        let flags = help.lines().filter_map(|line| {
            line.split_whitespace().take(2).find(|word| word.starts_with("--") && *word != "--help")
        });
        flags.for_each(|flag| assert!(page.contains(&format!("`{}", flag.trim_end_matches(','))), "{command} {flag}"));
    }
}

#[test]
fn the_manuals_links_lead_somewhere() {
    let prose = |page: &Path| std::fs::read_to_string(page).unwrap().split("```").step_by(2).collect::<String>();
    let anchor = |heading: &str| {
        let kept = heading.trim_start_matches(['#', ' ']).chars().filter(|c| c.is_alphanumeric() || "-_ ".contains(*c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    for page in files_in("docs", "md").into_iter().chain([root().join("README.md")]) {
        let text: String = prose(&page).split('`').step_by(2).collect();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || prose(&target).lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{}: {link}", page.display());
        }
    }
}
