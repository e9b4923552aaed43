-- Reads the source once, writes report.typ, and hands the web page's version on to pandoc.
-- The source comes on standard input, as lines of JSON: any parts to read `ahead`, then all `parts` and the `front`.

collectgarbage("generational") -- most of what a filter makes is short-lived

-- Lua's own dofile cannot open every path on Windows.
local function beside(name)
  return pandoc.system.read_file(pandoc.path.join { pandoc.path.directory(PANDOC_SCRIPT_FILE), name })
end

local function run(name, ...) return load(beside(name), "@" .. name)(...) end

local cells = run("cells.lua")

-- Each block of a part, with the notebook and cell that it came from, and the part's warnings.
local function read_part(text, given)
  local placed, warnings, place = pandoc.List(), pandoc.List(), ""
  local function warn(message) warnings:insert(place .. ": " .. message .. "\n") end
  for _, source in ipairs(pandoc.read(text, given.reader, PANDOC_READER_OPTIONS).blocks) do
    local blocks = { source }
    if source.t == "CodeBlock" and source.classes[1] == "cell" then
      local cell = pandoc.json.decode(source.text)
      place = cell.place
      blocks = cells.read(cell.html, given.works, warn)
    end
    for _, block in ipairs(blocks) do placed:insert { place = place, block = block } end
  end
  return { placed = placed, warnings = warnings }
end

-- A \newcommand holds for all that follows it, so from there on the parts must be read in their order.
local function read_source(given)
  local known, placed, warnings = {}, pandoc.List(), pandoc.List()
  local message = pandoc.json.decode(io.read())
  while message.ahead do
    if not message.ahead:find("newcommand") then known[message.ahead] = read_part(message.ahead, given) end
    message = pandoc.json.decode(io.read())
  end
  for _, text in ipairs(message.parts) do
    if text:find("newcommand") then known = {} end
    local part = known[text] or read_part(text, given)
    placed:extend(part.placed)
    warnings:extend(part.warnings)
  end
  local front = "---\n" .. message.front .. "\n---"
  local meta = pandoc.read(front, given.reader .. "+yaml_metadata_block", PANDOC_READER_OPTIONS).meta
  meta.bibliography = given.bibliography
  return meta, placed, warnings
end

function Pandoc(empty)
  local meta, placed, warnings = read_source(empty.meta)
  local pages = pandoc.utils.citeproc(run("numbering.lua", "typst", warnings)(meta, placed))
  local template = pandoc.template.compile(beside("report.typ"))
  local options = { template = template, wrap_text = "none", highlight_method = "none" }
  pandoc.system.write_file("report.typ", pandoc.write(pages, "typst-citations", options))
  pandoc.system.write_file("warnings.txt", table.concat(warnings))
  io.stdout:write("report.typ\n"):flush() -- so that Typst can start on it
  return run("numbering.lua", "html5", pandoc.List())(meta, placed)
end
