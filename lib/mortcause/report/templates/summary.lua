-- Writes summary.docx on the way to the web page, which it leaves as it is.
-- It keeps the summary, or a paper's introduction, and the conclusion of the numbered report, under its title.
-- A reference keeps the words and the number that it has in the report, and is no longer a link.

local kept = { ["sec:summary"] = true, ["sec:paper"] = true, ["sec:conclusion"] = true }

local plain = {
  Link = function(link) return link.classes:includes("source") and {} or link.content end,
  Div = function(div)
    if div.classes:includes("flag") then return pandoc.BlockQuote(div.content) end
    return div.content
  end,
  -- Word gives columns of equal width unless told, and a table's first column holds its words.
  Table = function(table)
    local others = #table.colspecs - 1
    local first = math.max(0.28, 1 - 0.17 * others)
    for k, spec in ipairs(table.colspecs) do table.colspecs[k] = { spec[1], k == 1 and first or (1 - first) / others } end
    return table
  end,
}

function Pandoc(report)
  local meta, blocks, wanted = report.meta, pandoc.Blocks {}, false
  if pandoc.List(meta.absent or {}):map(pandoc.utils.stringify):includes("summary") then return nil end
  for _, name in ipairs { "notice", "signed" } do
    if pandoc.utils.stringify(meta[name] or "") ~= "" then blocks:insert(pandoc.Para(pandoc.Strong(meta[name]))) end
  end
  for _, block in ipairs(report.blocks) do
    if block.t == "Header" and block.level == 1 then wanted = kept[block.identifier] end
    if wanted then blocks:insert(block) end
  end
  local front = { title = meta.title, subtitle = meta.organisation, author = meta.authors, lang = "en-GB" }
  for name, value in pairs(front) do
    if pandoc.utils.stringify(value) == "" then front[name] = nil end
  end
  -- Word shows no SVG figure from a user's own cell, which is worth no warning.
  local _, file = pandoc.log.silence(pandoc.write, pandoc.Pandoc(blocks:walk(plain), front), "docx")
  pandoc.system.write_file("summary.docx", file)
end
