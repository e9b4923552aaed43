"""`mortcause fetch who` against a server on loopback that serves excerpts of WHO's files."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from typer.testing import CliRunner

import mortcause as mc
from mortcause.cli import app
from mortcause.data import fetch
from mortcause.report.plan import make_plan


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table", content)
    return buffer.getvalue()


@pytest.fixture
def server(real, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path[1:-4]
            httpd.asked.append(name)
            if name not in httpd.files:
                return self.send_error(404)
            body = httpd.files[name]
            fault = httpd.faults.pop(0) if httpd.faults and "part6" in name else None
            sent = {None: body, "cut": body[:5000], "short": body[:5000], "page": b"<html>Log in</html>"}[fault]
            self.send_response(200)
            self.send_header("Content-Length", str(len(body if fault == "cut" else sent)))
            self.end_headers()
            self.wfile.write(sent)

        def log_message(self, *arguments):
            pass

    monkeypatch.setattr(fetch, "PAUSE", 0)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.asked, httpd.faults = [], []
        httpd.files = {
            "morticd10_part6": real("formats/who/morticd10_part6.zip").read_bytes(),
            "mort_pop": zipped(real("formats/who/pop").read_bytes()),
            "mort_country_codes": zipped(real("formats/who/country_codes").read_bytes()),
        }
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


@pytest.fixture
def run(server, tmp_path):
    def run(out, *more, country="Czechia"):
        options = [
            "--url",
            f"http://127.0.0.1:{server.server_port}",
            "--cache",
            tmp_path / "cache",
            "--out",
            tmp_path / out,
        ]
        arguments = ["fetch", "who", "--country", country, *options, *more]
        return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)

    return run


def test_a_study_that_is_ready_to_run_and_a_second_from_the_cache(run, server, real, tmp_path):
    server.files["mort_pop"] = zipped(
        real("formats/who/pop").read_text().replace(",2018,", ",2021,").replace(",2017,", ",2022,")
    )
    assert "WHO has no population for 2023" in run("one").stderr
    plan = make_plan(tmp_path / "one/study.yml")
    assert (plan.study.title, len(plan.data.causes)) == ("Czech Republic, 2021-2022", 6)
    assert float(plan.data.deaths.sel(year=2021).sum()) == 139_891
    server.asked.clear()
    assert run("two", country="Australia").exit_code == 0
    assert server.asked == []
    with pytest.raises(mc.InputError, match="already exists"):
        run("one")


def test_without_a_population_it_says_so_and_takes_hmd_exposures(run, real, write, tmp_path):
    assert "WHO has no population for 2021-2023" in run("bare").stderr
    with pytest.raises(mc.InputError, match=r"no file .*Exposures_1x1\.txt"):
        make_plan(tmp_path / "bare/study.yml")
    text = real("czechia/CZE.Exposures_1x1.txt").read_text()
    for old, new in [(2017, 2021), (2018, 2022), (2019, 2023)]:
        text = text.replace(f"\n  {old} ", f"\n  {new} ")
    run("hmd", "--exposure", write(text, "exposures.txt"))
    assert make_plan(tmp_path / "hmd/study.yml").study.data.years == (2021, 2023)


def test_it_tries_again_after_a_fault(run, server):
    server.faults = ["cut", "page", "short"]
    assert run("out").stderr.count("Trying again") == 3


@pytest.mark.parametrize("fault", ["cut", "short", "page"])
def test_a_bad_download_is_never_cached(run, server, tmp_path, fault):
    server.faults = [fault] * fetch.ATTEMPTS
    with pytest.raises(mc.InputError, match="the download failed 4 times"):
        run("out")
    assert not list((tmp_path / "cache").rglob("*part6*")) and not (tmp_path / "out").exists()


def test_an_unknown_country_is_refused_before_the_large_files(run, server):
    with pytest.raises(mc.InputError, match='Did you mean "Finland"'):
        run("out", country="Finnland")
    assert server.asked == ["mort_country_codes"]
