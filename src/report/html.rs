//! Self-contained HTML pages.

use super::table::Table;

const STYLE: &str = "\
body{font:15px/1.5 system-ui,sans-serif;color:#22262b;background:#fff;max-width:1160px;margin:2em auto;padding:0 1em}\
h1{font-size:1.6em}h2{font-size:1.2em;margin-top:2em}p{max-width:52em}\
.wide{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}\
th,td{padding:.25em .7em;text-align:left;vertical-align:top;border-bottom:1px solid #e6e9ed}\
th{border-bottom-color:#6a737d}.n{text-align:right;white-space:nowrap}\
figure{margin:1.5em 0}svg{max-width:100%;height:auto}figcaption{color:#6a737d;max-width:52em}\
pre{background:#f5f6f8;padding:1em;overflow-x:auto;font-size:13px}";

/// A page that needs no other file. Everything but a figure's SVG is escaped.
#[derive(Clone, Debug)]
pub(crate) struct Page {
    title: String,
    body: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), body: element("h1", title) }
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &element("h2", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &element("p", text);
    }

    pub fn table(&mut self, table: &Table) {
        let class = |column| if table.is_numeric(column) { " class=\"n\"" } else { "" };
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

    /// What made the results, such as the text of `run.toml`.
    pub fn provenance(&mut self, record: &str) {
        self.heading("Provenance");
        self.body += &element("pre", record);
    }

    /// The whole document.
    pub fn html(&self) -> String {
        let Self { title, body } = self;
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n{body}</body>\n</html>\n"
        )
    }
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let name = "<script>&";
        let mut table = Table::new([name]);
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
