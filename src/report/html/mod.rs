//! Self-contained HTML pages.

use wigner_integrators::Family;

use super::plot::{Colour, Entrant, Figure, Marker, Roster, Style};
use super::table::TextTable;

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
/// A column of text is kept on one line up to this length.
const SHORT_CELL: usize = 26;

/// A page that needs no other file. Everything but a figure's SVG is escaped.
#[derive(Clone, Debug)]
pub(crate) struct Page {
    pub title: String,
    body: String,
    /// The plots of whole fields so far.
    fields: usize,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), body: String::new(), fields: 0 }
    }

    /// The answer, with the commands that act on it.
    pub fn verdict(&mut self, text: &str, commands: &[String]) {
        let command: String = commands.iter().map(|command| element("pre", command)).collect();
        self.body += &format!("<div class=\"verdict\">\n{}{command}</div>\n", element("p", text));
    }

    /// An empty one is left out.
    pub fn heading(&mut self, text: &str) {
        self.body.extend((!text.is_empty()).then(|| element("h2", text)));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &element("p", text);
    }

    pub fn table(&mut self, table: &TextTable) {
        let class = |column: usize| match table.rows.iter().all(|row| row[column].chars().count() <= SHORT_CELL) {
            _ if table.is_numeric(column) => " class=\"n\"",
            true => " class=\"short\"",
            false => " class=\"long\"",
        };
        let classes: Vec<_> = (0..table.header.len()).map(class).collect();
        let line = |tag: &str, cells: &[String]| {
            let cells =
                cells.iter().zip(&classes).map(|(cell, class)| format!("<{tag}{class}>{}</{tag}>", escape(cell)));
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let rows: String = table.rows.iter().map(|row| line("td", row)).collect();
        self.body += &format!("<div class=\"wide\"><table>\n{}{rows}</table></div>\n", line("th", &table.header));
    }

    /// A plot, as [`plot`](super::plot) draws it.
    pub fn figure(&mut self, svg: &str, caption: &str) {
        self.body += &format!("<figure>\n{svg}{}</figure>\n", element("figcaption", caption));
    }

    /// A plot whose panels wrap to the window.
    pub fn panels(&mut self, figure: &Figure, caption: &str) {
        self.figure(&format!("<div class=\"panels\">\n{}</div>\n", figure.panel_svgs().concat()), caption);
    }

    /// A plot of these methods, whose panels wrap to the window and whose families can be hidden without a script.
    pub fn field(&mut self, figure: &Figure, roster: &Roster, caption: &str) {
        self.fields += 1;
        let methods = roster.entrants();
        let (mut switches, mut legend) = (String::new(), String::new());
        for family in Family::ALL.iter().filter(|&family| methods.iter().any(|method| method.family == *family)) {
            let (name, id) = (family.name(), format!("{}-{}", family.name(), self.fields));
            switches += &format!(
                "<input type=\"checkbox\" class=\"{name}\" id=\"{id}\" checked><label for=\"{id}\">{name}</label>\n"
            );
            let members = methods.iter().enumerate().filter(|(_, method)| method.family == *family);
            let members: String = members.map(|(index, method)| legend_entry(index, method)).collect();
            legend += &format!("<p class=\"{name}\"><strong>{name}</strong>{members}</p>\n");
        }
        self.body += &format!(
            "<figure class=\"field\">\n{switches}<div class=\"panels\">\n{}</div>\n<p class=\"readout\"></p>\n\
             <div class=\"legend\">\n{legend}</div>\n{}</figure>\n",
            figure.panel_svgs().concat(),
            element("figcaption", caption)
        );
    }

    /// What made the results, such as the text of `run.toml`.
    pub fn provenance(&mut self, record: &str) {
        self.heading("Provenance");
        self.body += &element("pre", record);
    }

    /// The whole document.
    pub fn html(&self) -> String {
        let (Self { body, fields, .. }, title) = (self, escape(&self.title));
        let script = if *fields > 0 { format!("<script>\n{SCRIPT}</script>\n") } else { String::new() };
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}{script}</body>\n</html>\n"
        )
    }
}

fn legend_entry(index: usize, method: &Entrant) -> String {
    let Style { colour: Colour(red, green, blue), marker, hollow, .. } = method.style;
    let glyphs = match marker {
        Some(Marker::Square) => ['■', '□'],
        Some(Marker::Up) => ['▲', '△'],
        Some(Marker::Diamond) => ['◆', '◇'],
        Some(Marker::Down) => ['▼', '▽'],
        Some(Marker::Left) => ['◄', '◁'],
        Some(Marker::Right) => ['►', '▷'],
        Some(Marker::Star) => ['★', '☆'],
        Some(Marker::Plus) => ['✚', '✙'],
        Some(Marker::Bowtie) => ['⧓', '⋈'],
        _ => ['●', '○'],
    };
    let (glyph, name) = (glyphs[usize::from(hollow)], escape(&method.name));
    format!("<span data-method=\"{index}\"><i style=\"color:rgb({red},{green},{blue})\">{glyph}</i> {name}</span>")
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let name = "<script>&";
        let mut table = TextTable::new([name]);
        table.row([name]);
        let mut page = Page::new(name);
        page.heading(name);
        page.paragraph(name);
        page.table(&table);
        page.figure("<svg></svg>", name);
        page.provenance(name);
        let html = page.html();
        assert!(!html.contains("<script") && html.contains("<svg>"));
        assert_eq!(html.matches("&lt;script&gt;&amp;").count(), 8);
    }
}
