-- Numbers chapters, sections, equations, figures and tables, and resolves @sec:, @eq:, @fig: and @tbl:.
-- It is done here, once, so that the PDF and the HTML cannot disagree.

local format, warnings = ... -- "typst" or "html5", and the list of what could not be shown
local typst = format == "typst"
local names = {} -- what a reference to each label prints
local lists = { fig = pandoc.List(), tbl = pandoc.List() }
local words = { fig = "Figure", tbl = "Table", eq = "Equation" }
local chapter, appendix, prefix, counts = 0, 0, "", {}
local titles = {} -- of every section, by label, whether or not it appears
local place = "" -- the notebook and cell that is being read
local floats, contents_due, previous = true, false, ""
local in_place, since_title = false, 0 -- the chapter's exhibits do not float; its length so far, in characters
local chapter_length = 0 -- the whole of it
local sent_down = {} -- by kind, that length at the last exhibit that was sent to the foot
local partial = false -- a chapter is left out, so a label may lie in it
local unseen = { fig = "a figure", tbl = "a table", sec = "a section" }

local function fail(message)
  io.stderr:write(message .. "\n")
  os.exit(1)
end

local function warn(message) warnings:insert(place .. ": " .. message .. "\n") end

local function raw(text) return pandoc.RawInline(format, text) end

local function register(label, name)
  if label == "" then return end
  if names[label] then fail(place .. ": the name " .. label .. " is used twice. Rename one.") end
  names[label] = name
end

-- The label of a heading or an equation. One that is taken is replaced, so that references lead to the first.
local function unique(label)
  if not names[label] then return label end
  warn("the label " .. label .. " is used twice, and references lead to the first. Rename one.")
  return label .. "-" .. #warnings
end

local function count(kind)
  counts[kind] = (counts[kind] or 0) + 1
  return (prefix == "" and "" or prefix .. ".") .. counts[kind]
end

-- In Typst, a block is wrapped in one of the template's functions, which gives it its number.
local function wrapped(call, number, block, option)
  local arguments = (number and '"' .. number .. '"' or "none") .. (option and ", " .. option or "")
  return { pandoc.RawBlock("typst", "#" .. call .. "(" .. arguments .. ")["), block, pandoc.RawBlock("typst", "]") }
end

-- The contents follow the summary, which has its pages to itself. No page break follows any other chapter, since
-- that could leave its closing box alone on a page.
local function chapter_heading(number, block)
  local summary = block.identifier == "sec:summary"
  local fresh = summary or previous == "sec:summary" or previous == "sec:bibliography"
  local blocks = wrapped("numbered-heading", number, block, 'opening: "' .. (fresh and "page" or "run-on") .. '"')
  if contents_due and not summary then
    table.insert(blocks, 1, pandoc.RawBlock("typst", "#contents()"))
    contents_due = false
  end
  previous = block.identifier
  return blocks
end

local function header(block)
  local number, name = nil, pandoc.utils.stringify(block.content)
  if block.level == 1 then
    counts, prefix, sent_down = {}, block.classes:includes("summary") and "S" or "", {}
    in_place = not floats or prefix == "S" or block.identifier == "sec:record"
    if not block.classes:includes("unnumbered") then
      if block.classes:includes("appendix") then
        appendix = appendix + 1
        prefix = string.char(64 + appendix)
      elseif prefix == "" then
        chapter = chapter + 1
        prefix = tostring(chapter)
      end
      number = prefix
      name = (tonumber(prefix) and "Chapter" or "Appendix") .. "\u{a0}" .. number
    end
  elseif block.level == 2 and prefix ~= "" and prefix ~= "S" then
    number = count("sec")
    name = "Section\u{a0}" .. number
  end
  block.classes, block.identifier = {}, unique(block.identifier)
  register(block.identifier, name)
  if typst and block.level == 1 then return chapter_heading(number, block) end
  local closing = block.identifier:match("^sec:.*%.conclusion$") and 'opening: "closing"'
  if typst then return wrapped("numbered-heading", number, block, closing) end
  if number then block.content = { pandoc.Span(number, { class = "number" }), pandoc.Space() } .. block.content end
  return block
end

local function is_prose(table)
  if #table.colspecs > 6 then return false end
  for _, row in ipairs(table.bodies[1] and table.bodies[1].body or {}) do
    for _, cell in ipairs(row.cells) do
      if #pandoc.utils.stringify(cell.contents) > 55 then return true end
    end
  end
  return false
end

-- A wide table scrolls sideways, and its first columns, which name the rows, stay in view. report.css needs their widths.
local function scrolling(block)
  local classes, style, names_rows, used = pandoc.List({ "scroll" }), "", 0, 0
  while names_rows < #block.colspecs and block.colspecs[names_rows + 1][1] == "AlignLeft" do names_rows = names_rows + 1 end
  if names_rows == #block.colspecs or names_rows == 0 then names_rows = 1 end
  local rows = block.head.rows .. (block.bodies[1] and block.bodies[1].body or {})
  for k = 1, math.min(names_rows, 3) do
    local word, whole = 0, 0 -- the longest of each, in characters
    for _, row in ipairs(rows) do
      local text = row.cells[k] and pandoc.utils.stringify(row.cells[k].contents) or ""
      whole = math.max(whole, utf8.len(text))
      for each in text:gmatch("[^%s-]+") do word = math.max(word, utf8.len(each)) end
    end
    local width = 0.55 * math.max(word, math.min(whole, 16 // names_rows)) + 0.7 -- in em
    used = used + width
    if used > 17 then break end -- which leaves a third of a phone's width for the numbers
    classes:insert("pin-" .. k)
    style = style .. string.format("--pin-%d: %.1fem;", k, width)
  end
  -- As a list, because the order of a Lua table's keys differs from run to run.
  return pandoc.Div(block, pandoc.Attr("", classes, { { "tabindex", "0" }, { "style", style } }))
end

-- The room that a block takes, in characters. A page holds about 4,000.
local function length(block)
  if block.t == "Table" then return 400 + 100 * #(block.bodies[1] or { body = {} }).body end
  if block.t == "Figure" then return 1600 end
  return block.t == "Header" and 0 or #pandoc.utils.stringify(block)
end

-- An exhibit that may fit on the page of its chapter's title could float above it, and so goes to the foot. So does one
-- that closely follows it, which could otherwise overtake it. Near the chapter's end, the foot of the page may belong
-- to the next chapter, so an exhibit goes to the top, or stays in place if the title is near too.
local function side(kind, block)
  if in_place then return "none" end
  local down = since_title + length(block) < 4400 or since_title < (sent_down[kind] or 0) + 2400
  if chapter_length - since_title < 7000 then return down and "none" or "top" end
  if down then sent_down[kind] = since_title + 1600 end
  return down and "bottom" or "auto"
end

-- A heading that is wider than its column's cells takes two lines, so that a wide table keeps larger type.
local function fold_headings(block)
  for k, cell in ipairs(block.head.rows[1] and block.head.rows[1].cells or {}) do
    local widest, words = 6, cell.contents[1] and cell.contents[1].content or {}
    for _, row in ipairs(#words > 1 and block.bodies[1] and block.bodies[1].body or {}) do
      widest = math.max(widest, row.cells[k] and utf8.len(pandoc.utils.stringify(row.cells[k].contents)) or 0)
    end
    local length, before, best, least = utf8.len(pandoc.utils.stringify(cell.contents)), 0, nil, math.huge
    for place, word in ipairs(words) do
      if word.t == "Space" and math.abs(2 * before - length) < least then
        best, least = place, math.abs(2 * before - length)
      end
      before = before + utf8.len(pandoc.utils.stringify(word))
    end
    if best and length > widest + 2 then words[best] = pandoc.LineBreak() end
  end
end

local function exhibit(kind, block)
  local caption = block.caption.long[1]
  if not caption then -- a cell's own table
    if kind ~= "tbl" then return nil end
    return typst and wrapped(is_prose(block) and "numbered-prose" or "numbered-tbl", nil, block) or scrolling(block)
  end
  local number = count(kind)
  local name = words[kind] .. "\u{a0}" .. number
  register(block.identifier, name)
  if typst then
    local call = "numbered-" .. (kind == "tbl" and is_prose(block) and "prose" or kind)
    return wrapped(call, number, block, "float: " .. side(kind, block))
  end
  local title = caption.content:filter(function(inline) return inline.t ~= "Span" end)
  local entry = { pandoc.Span(number, { class = "number" }), pandoc.Space() } .. title
  lists[kind]:insert(pandoc.Plain(pandoc.Link(entry, "#" .. block.identifier)))
  caption.content = { pandoc.Strong(name .. "."), pandoc.Space() } .. caption.content
  block.caption.long = { kind == "tbl" and pandoc.Div(caption) or caption }
  return kind == "tbl" and scrolling(block) or block
end

-- A paragraph that is a formula and its label, as cells.lua leaves it.
local function equation(block)
  local maths, last = block.content[1], block.content[#block.content]
  if not last then return nil end
  local label = last.t == "Str" and last.text:match("^{#(eq:[%w-]+)}$")
  if typst and last.t == "Str" and last.text:match("[:,%a]$") then -- a lead-in stays with what it leads to
    return { pandoc.RawBlock("typst", "#block(sticky: true, width: 100%)["), block, pandoc.RawBlock("typst", "]") }
  end
  if not (label and maths.t == "Math") then return nil end
  local number = "(" .. count("eq") .. ")"
  label = unique(label)
  register(label, words.eq .. "\u{a0}" .. number)
  if typst then return wrapped("numbered-eq", number, pandoc.Plain { maths, raw(" <" .. label .. ">") }) end
  local line = pandoc.Plain { pandoc.Span(maths, { class = "maths" }), pandoc.Span(number) }
  return pandoc.Div(line, { id = label, class = "equation" })
end

local numbering = {
  Header = header,
  Para = equation,
  Figure = function(block)
    local alt
    block.caption.long = block.caption.long:walk {
      Span = function(span)
        if span.classes[1] ~= "alt" then return nil end
        alt = span.content
        return {}
      end,
    }
    block.content = block.content:walk {
      Image = function(image)
        image.caption = alt or image.caption
        image.attributes.width = "100%"
        if typst then return image end
        return { raw('<label class="zoom"><input type="checkbox" aria-label="Enlarge the figure">'), image, raw("</label>") }
      end,
    }
    return exhibit("fig", block)
  end,
  Table = function(block)
    for k, spec in ipairs(block.colspecs) do block.colspecs[k] = { spec[1] } end -- as wide as their contents
    if typst and #block.colspecs > 7 then fold_headings(block) end
    return exhibit("tbl", block)
  end,
  -- Pandoc leaves a table's cell that starts like a list or a heading for Typst to read as one.
  Plain = typst and function(block)
    local first = block.content[1]
    if not (first and first.t == "Str" and (first.text:match("^[-+/=]+$") or first.text:match("^%d+%.$"))) then return nil end
    block.content:insert(1, raw("#[];"))
    return block
  end or nil,
}

-- What stands in place of a reference to something that the report leaves out.
local function elsewhere(label, cite)
  local words
  if names[label] == false then
    words = "the full report’s " .. label:sub(5):gsub("_", " ") .. " chapter"
  elseif titles[label] then
    words = "the workbook’s section “" .. pandoc.utils.stringify(titles[label]) .. "”"
  elseif partial and unseen[label:match("^%a+")] then
    words = unseen[label:match("^%a+")] .. " of the full report"
  else
    warn("@" .. label .. " refers to nothing in the report. Correct the label, or show that exhibit.")
    return cite.content
  end
  local starts_sentence = pandoc.utils.stringify(cite.content):match("^%u")
  return pandoc.Inlines(starts_sentence and words:gsub("^%l", string.upper) or words)
end

local references = {
  Cite = function(cite)
    local label = cite.citations[1].id
    if not label:match("^%a+:") then return nil end
    if not names[label] then return elsewhere(label, cite) end
    local inlines = pandoc.Inlines {}
    for k, each in ipairs(cite.citations) do -- of [see @eq:one; @eq:two], every part
      if k > 1 then inlines:extend { pandoc.Str(";"), pandoc.Space() } end
      if #each.prefix > 0 then inlines:extend(each.prefix .. { pandoc.Space() }) end
      inlines:extend(names[each.id] and { pandoc.Link(names[each.id], "#" .. each.id) } or elsewhere(each.id, cite))
      inlines:extend(each.suffix)
    end
    return inlines
  end,
  Link = function(link) -- one to a file beside the notebook would lead nowhere from the report
    local target = link.target
    if not (target:match("^https?://") or target:match("^mailto:") or names[target:match("^#(.*)") or ""]) then
      return link.content
    end
  end,
  Span = function(span)
    local class = span.classes[1]
    if typst and (class == "note" or class == "source") then
      return { raw("#caption-" .. class .. "[") } .. span.content .. { raw("];") }
    elseif class == "source" then
      local file = pandoc.utils.stringify(span)
      return pandoc.Link(span.content, "tables/" .. file, "", { class = "source", download = file })
    end
  end,
  Div = function(div)
    local class = div.classes[1]
    if typst and (class == "finding" or class == "flag") then
      return { pandoc.RawBlock("typst", "#" .. class .. "[") } .. div.content .. { pandoc.RawBlock("typst", "]") }
    end
  end,
  -- The annuity's angle, \overline{n}|, is no delimiter to be paired with another.
  Math = function(maths)
    maths.text = maths.text:gsub("(\\overline%b{})|", "%1\\rceil")
    return maths
  end,
}

-- The numbered document, from its metadata and its blocks, each with its place.
return function(meta, placed)
  partial, floats, contents_due = meta.partial, meta.floats, meta.lists
  for _, absent in ipairs(meta.absent or {}) do names["sec:" .. pandoc.utils.stringify(absent)] = false end
  titles = meta.sections or {}
  local numbered, title = pandoc.List(), { length = 0 }
  for _, each in ipairs(placed) do
    if each.block.t == "Header" and each.block.level == 1 then title = { length = 0 } end
    numbered:insert { place = each.place, block = each.block, title = title, start = title.length }
    if typst then title.length = title.length + length(each.block) end
  end
  for _, each in ipairs(numbered) do
    place, since_title, chapter_length = each.place, each.start, each.title.length
    each.blocks = pandoc.Blocks(each.block):walk(numbering)
  end
  local blocks = pandoc.Blocks {}
  for _, each in ipairs(numbered) do
    place = each.place
    blocks:extend(each.blocks:walk(references))
  end
  meta.figures = pandoc.Blocks(pandoc.BulletList(lists.fig))
  meta.tables = pandoc.Blocks(pandoc.BulletList(lists.tbl))
  return pandoc.Pandoc(blocks, meta)
end
