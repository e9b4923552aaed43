-- Reads the cells once, writes report.typ, and hands the web page's version on to pandoc.

-- Lua's own dofile cannot open every path on Windows.
local function beside(name)
  return pandoc.system.read_file(pandoc.path.join { pandoc.path.directory(PANDOC_SCRIPT_FILE), name })
end

local function run(name, ...) return load(beside(name), "@" .. name)(...) end

-- Each block of the document, with the notebook and cell that it came from.
local function placed_blocks(document, warnings)
  local cells, placed, place = run("cells.lua"), pandoc.List(), ""
  local works = pandoc.List(document.meta.works or {}):map(pandoc.utils.stringify)
  local function warn(message) warnings:insert(place .. ": " .. message .. "\n") end
  for _, source in ipairs(document.blocks) do
    local blocks = { source }
    if source.t == "CodeBlock" and source.classes[1] == "cell" then
      local cell = pandoc.json.decode(source.text)
      place = cell.place
      blocks = cells.read(cell.html, works, warn)
    end
    for _, block in ipairs(blocks) do placed:insert { place = place, block = block } end
  end
  return placed
end

function Pandoc(document)
  local warnings = pandoc.List()
  local placed = placed_blocks(document, warnings)
  local pages = pandoc.utils.citeproc(run("numbering.lua", "typst", warnings)(document.meta, placed))
  local template = pandoc.template.compile(beside("report.typ"))
  local options = { template = template, wrap_text = "none", highlight_method = "none" }
  pandoc.system.write_file("report.typ", pandoc.write(pages, "typst-citations", options))
  pandoc.system.write_file("warnings.txt", table.concat(warnings))
  io.stdout:write("report.typ\n"):flush() -- so that Typst can start on it
  return run("numbering.lua", "html5", pandoc.List())(document.meta, placed)
end
