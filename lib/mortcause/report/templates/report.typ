// The PDF's design. numbering.lua supplies every number, through the numbered-* functions. No counter is read,
// since Typst would then lay out every table again as the counters settle.
#let accent = rgb("#1d3f63")
#let faint = luma(105)
#let area = (width: 15.5cm, height: 24.8cm, top: 2.6cm) // of the text on a page
#let cell-inset = (x: 0.65em, y: 0.34em)
#let caption-note(body) = [#body<note>]
#let caption-source(body) = box(text(fill: faint, size: 0.9em)[(#body)])
#let finding(body) = block(breakable: false, width: 100%, fill: rgb("#f1f4f8"), inset: 0.9em, body)
#let flag(body) = block(width: 100%, fill: rgb("#fdf0ee"), stroke: (left: 3pt + rgb("#b3261e")), inset: 0.9em, body)
#let horizontalrule = line(length: 100%, stroke: 0.4pt)

// Starts a new page, unless this share of the present one is left.
#let needs(share) = {
  block(height: share * area.height, above: 0pt, below: 0pt, breakable: false)
  v(-share * area.height)
}
// A chapter, or its closing section, waits for the exhibits before it. Most chapters run on if there is room.
#let numbered-heading(number, body, opening: none) = {
  set heading(numbering: if number != none { (..) => number })
  if opening == "page" {
    pagebreak(weak: true)
  } else if opening == "run-on" {
    place.flush()
    // No chapter starts above an exhibit of the last one.
    block(height: 0pt, above: 0pt, below: 0pt)[#metadata(none)<chapter-end>]
    context {
      let (page, y) = query(selector(<chapter-end>).before(here())).last().location().position()
      let floats = query(<floated>).filter(it => it.value != number).map(it => it.location().position())
      if floats.any(it => it.page == page and it.y > y) { pagebreak(weak: true) }
    }
    v(3.4em, weak: true)
    needs(0.22)
  } else if opening == "closing" {
    place.flush()
  }
  body
}
// An equation's type shrinks until it clears its number.
#let numbered-eq(number, body) = layout(page => {
  let room = page.width - 2 * measure(number).width - 8pt
  let size = calc.min(1, room / measure(body).width) * 1em
  set math.equation(numbering: (..) => text(size: 10.5pt, number))
  show math.equation.where(block: true): set text(size: size)
  body
})
// `float` is the side of the page that an exhibit floats to, or none.
#let floating(side, number, body) = place(side, float: true, clearance: 1.5em, block(width: 100%, {
  [#metadata(number.split(".").first())<floated>] // its chapter
  body
}))
#let numbered-fig(number, body, float: none) = {
  set figure(numbering: (..) => number)
  if float == none { body } else { floating(float, number, body) }
}
// The size of a table whose cells do not wrap. Typst would lay a measured table out again in every pass over the
// document, which doubles its time, so each column is measured as plain lines.
#let unwrapped(grid) = {
  let head = grid.children.filter(it => it.func() == table.header).map(it => it.children).flatten()
  let cells = grid.children.filter(it => it.func() == table.cell)
  if cells == () or (head + cells).any(it => it.has("colspan") or it.has("rowspan")) { return measure(grid) }
  let rows = (head.map(it => strong(it.body)) + cells.map(it => it.body)).chunks(grid.columns.len())
  let columns = array.zip(..rows).map(column => measure({
    set par(justify: false, leading: 2 * cell-inset.y)
    column.join(linebreak())
  }))
  (
    width: columns.map(it => it.width + 2 * cell-inset.x.to-absolute()).sum(),
    height: calc.max(..columns.map(it => it.height)) + 2 * cell-inset.y.to-absolute(),
  )
}
// A table is kept whole unless it is long, and its type shrinks if it is wide.
#let numbered-tbl(number, body, float: none, least: 7pt, longest: 0.85) = context {
  set figure(numbering: if number != none { (..) => number })
  let sized(size, it) = {
    show table: set text(size: size)
    it
  }
  let whole = body.children.find(it => it.func() == figure)
  let natural = unwrapped(whole.body.body)
  let least = if whole.body.body.columns.len() > 12 { 3pt } else { least } // wrapping cannot narrow so many columns
  let size = calc.min(9.3pt, text.size * (area.width / natural.width) * 0.99)
  let fitted = sized(calc.max(least, size), body)
  let height = if size < least { measure(fitted, width: area.width).height } else {
    let caption = if number != none { text(9.3pt)[*Table #number.* #whole.caption.body] }
    natural.height * (size / text.size) + measure(caption, width: area.width).height
  }
  let long = height > area.height * if float == none { 0.4 } else { longest }
  show figure: set block(breakable: long)
  if float == none or long {
    place.flush()
    block(above: 1.4em, below: 1.6em, width: 100%, fitted)
  } else {
    floating(float, number, fitted)
  }
}

#let numbered-prose = numbered-tbl.with(least: 8.4pt, longest: 0.4) // its cells wrap

#let contents() = {
  pagebreak(weak: true)
  heading(outlined: false, bookmarked: true)[Contents]
  set par(justify: false, leading: 0.45em)
  show outline.entry.where(level: 1): set block(above: 0.95em)
  show outline.entry.where(level: 1): strong
  show outline.entry: set block(above: 0.5em)
  show outline.entry: set text(9.3pt)
  context {
    let entries = query(heading).filter(it => it.level <= 2).len()
    columns(if entries > 58 { 2 } else { 1 }, outline(title: none, depth: 2, indent: 0.8em))
  }
}
#let lists-of-exhibits() = {
  set par(justify: false)
  show outline.entry: set text(9.3pt)
  show outline.entry: set block(above: 0.5em)
  show outline.entry: it => link(it.element.location(), text(fill: black, it.indented(
    box(width: 2.2em, (it.element.numbering)(0)), it.inner(),
  )))
  for (title, kind) in (([List of figures], image), ([List of tables], table)) {
    numbered-heading(none, opening: "run-on", heading(title))
    outline(title: none, target: figure.where(kind: kind))
  }
}

#set document(title: [$title$], date: none)
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en", region: "gb")
#set smartquote(enabled: true)
#set par(justify: true, leading: 0.68em, spacing: 1.05em)
#set page(paper: "a4", margin: (x: (21cm - area.width) / 2, top: area.top, bottom: 29.7cm - area.top - area.height))
#set list(indent: 0.6em, spacing: 0.8em)
#show link: set text(fill: accent)

#show heading: set text(fill: accent, hyphenate: false)
#show heading: set par(justify: false)
#show heading.where(level: 1): it => {
  block(below: 1.3em, sticky: true, {
    if it.numbering != none {
      let number = numbering(it.numbering, 0)
      text(11pt, weight: "regular", fill: faint, smallcaps[#if number.contains(regex("[A-Z]")) [Appendix] else [Chapter] #number])
      linebreak()
    }
    text(22pt, it.body)
  })
}
#show heading.where(level: 2): set block(above: 1.6em, below: 0.9em)
#show heading.where(level: 2): set text(13pt)

#set figure(gap: 0.8em)
#show figure: set block(above: 1.3em, below: 1.6em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(width: 100%, above: 0pt, below: 0pt, sticky: it.position == top, {
  set text(9.3pt)
  set par(leading: 0.55em)
  align(left)[*#it.supplement #numbering(it.numbering, 0).* #it.body]
})
#set table(inset: cell-inset, stroke: (_, y) => if y == 0 { (top: 0.8pt) })
#set table.hline(stroke: 0.4pt)
#show table: set par(justify: false, leading: 0.45em)
#show table: set text(hyphenate: false)
#show table: it => block(stroke: (bottom: 0.8pt), it)
#show table.cell.where(y: 0): set text(weight: "bold")
#show table.cell.where(y: 0): set align(bottom)

#show raw.where(block: true): it => block(width: 100%, fill: rgb("#f6f6f4"), inset: 0.7em, {
  set par(justify: false, leading: 0.5em)
  text(7pt, it)
})

#show outline: it => {
  show <note>: none
  it
}
#show <refs>: set text(9.3pt)
#show <refs>: set par(hanging-indent: 1.5em, justify: false)

#page(align(center, {
  set par(justify: false)
  set text(hyphenate: false)
  $if(logo)$
  {
    set image(height: 2.2cm, width: 9cm, fit: "contain")
    [$logo$]
  }
  $endif$
  v(1fr)
  line(length: 100%, stroke: 1pt + accent)
  v(1em)
  text(27pt, weight: "bold", fill: accent)[$title$]
  v(0.4em)
  text(14pt)[$subtitle$]
  v(1em)
  line(length: 100%, stroke: 1pt + accent)
  v(1.5em)
  text(13pt)[$authors$

    $organisation$
  ]
  $if(signed)$
  v(0.5em)
  [$signed$]
  $endif$
  $if(notice)$
  v(2em)
  block(stroke: 0.6pt, inset: 1em, strong[$notice$])
  $endif$
  $if(abstract)$
  v(0.6fr)
  pad(x: 1cm, {
    text(12pt, weight: "bold", fill: accent)[Abstract]
    set par(justify: true)
    set text(10pt, hyphenate: true)
    align(left)[$abstract$]
  })
  $endif$
  v(1fr)
  [$coverage$

    $source$

    #text(fill: faint)[$maker$]]
}))

#set page(numbering: "1", header: context {
  let chapters = query(heading.where(level: 1)).filter(it => it.location().page() <= here().page())
  let current = chapters.filter(it => it.location().page() < here().page() or it.location().position().y < area.top + 1cm)
  if current.len() > 0 and current.last().location().page() < here().page() {
    set text(9pt, fill: faint)
    align(right, smallcaps(current.last().body))
    v(-0.6em)
    line(length: 100%, stroke: 0.3pt + faint)
  }
})

$body$

$if(lists)$
#lists-of-exhibits()
$endif$
