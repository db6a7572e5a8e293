"""Adding data from the Data page: by upload, and by the download button."""

import re
import shutil
import threading
from functools import partial

import pytest

import robustsp as rsp
from robustsp.dashboard.pages.data import download
from robustsp.ingest.dialects import chicago
from tests.e2e.layout import hidden_content, hidden_in_view
from tests.e2e.serving.probe import fetch_made_up
from tests.ingest.sources.servers import Repository, aarhus_files, blob_ids, paper_files
from tests.ingest.test_cases import CASES, FOLDER, ends

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

ARCS = "arc,tail,head,street,length_m\n1,a,b,<b>High</b> St,1000\n2,b,a,Low St,2000\n"
SPEEDS = "time,arc,speed\n2024-05-06 08:00,1,30\n2024-05-06 08:00,2,60\n2024-05-06 08:15,1,20\n"
TIMES = "time,arc,travel_time_min\n2024-05-06 08:00,1,7\n2024-05-06 08:00,2,8\n"


@pytest.fixture(autouse=True)
def tidy(server):
    """Take away what a test stores on the shared server."""
    before = set(server.home.glob("datasets/*"))
    yield
    for folder in {*server.home.glob("datasets/*"), *server.home.glob("uploads/*")} - before:
        shutil.rmtree(folder)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return rsp.save(rsp.Dataset.from_arrays([0], [1], [[5]]), tmp_path_factory.mktemp("small") / "tiny")


@pytest.fixture
def page(page, server, small):
    shutil.copytree(small, server.home / "datasets" / "tiny")
    page.goto(f"{server.url}/data?data=tiny")
    return page


@pytest.fixture
def repository(monkeypatch):
    """A mirror of made-up files, from which every download comes."""
    with Repository(paper_files()[0] | aarhus_files()) as repository:
        made_up = partial(fetch_made_up, url=repository.url, blob_ids=blob_ids(repository.files))
        monkeypatch.setattr(download, "fetch_published", made_up)
        yield repository


def drop(page, **files):
    listed = [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": t.encode()} for name, t in files.items()
    ]
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose files").press("Enter")
    chooser.value.set_files(listed)


def choose(page, menu, label):
    menu.click()
    page.locator(".dash-dropdown-content").get_by_text(label, exact=True).click()


def import_as(page, name):
    page.locator("#upload-name").fill(name)
    page.locator("#upload-import").click()
    return page.locator("#upload")


def test_an_upload_is_previewed_asks_for_its_unit_and_is_imported(page, server, axe):
    drop(page, arcs=ARCS)
    expect(page.locator(".data-file")).to_contain_text("<b>High</b> St")
    expect(import_as(page, "town").get_by_role("alert")).to_contain_text("a file to use as “Observations”")
    drop(page, speeds=SPEEDS)
    arcs, speeds = page.locator(".data-file").first, page.locator(".data-file").nth(1)
    expect(speeds.locator("th .used")).to_have_count(3)
    expect(speeds).to_contain_text("“Unit of the observations”")
    expect(arcs.locator(".dash-dropdown")).to_contain_text("The network")
    expect(import_as(page, "town").get_by_role("alert")).to_contain_text("“Unit of the observations”")
    assert axe(page) == [] and hidden_content(page) == []

    choose(page, page.locator("#upload-unit"), "Speed in km/h")
    expect(speeds.locator(".message")).to_have_count(0)
    expect(import_as(page, "town")).to_contain_text("Imported town: 2 nodes, 2 arcs, 2 scenarios")
    assert rsp.load(server.home / "datasets" / "town").readings.ravel()[:3] == pytest.approx([2, 2, 3])
    expect(page.locator("#data-facts")).to_contain_text("2 scenarios")
    expect(page.locator("#data-shown")).to_contain_text("75% were measured")
    expect(page.locator("#data-name")).to_contain_text("town")
    links = page.locator("#upload-result a").evaluate_all("all => all.map(a => a.pathname + a.search)")
    assert links == ["/?data=town", "/plan?data=town", "/roads?data=town"]

    # A second upload takes neither the first one's files nor its options.
    drop(page, arcs=ARCS, times=TIMES)
    expect(page.locator(".data-file h3")).to_have_text(["arcs.csv", "times.csv"])
    expect(page.locator("#upload-result")).to_be_empty()
    expect(page.locator("#upload-unit")).to_contain_text("As the file says")
    expect(import_as(page, "second")).to_contain_text("Imported second")
    assert rsp.load(server.home / "datasets" / "second").minutes.tolist() == [[7, 8]]

    more = page.locator("#upload summary")
    more.click()
    choose(page, page.locator("#upload-two_way"), "Both ways")
    more.click()
    expect(more).to_contain_text("Set: Direction of the roads")
    page.get_by_role("button", name="Remove the files").click()
    expect(page.locator(".data-file")).to_have_count(0)
    drop(page, arcs=ARCS, times=TIMES)
    expect(more).to_have_text("More options")
    expect(import_as(page, "third")).to_contain_text("Imported third: 2 nodes, 2 arcs")
    page.get_by_role("navigation").get_by_role("link", name="Roads").click()
    expect(page).to_have_url(re.compile(r"/roads\?data=third"))


def test_zip_archives_show_their_files_and_give_the_right_answer(page, server, tmp_path):
    for case, files, words in [
        ("npmrds-overpass", 2, "Readings.csv"),
        ("gmns-footpath", 3, "Read with the network: gmns-footpath.zip/config.csv"),
    ]:
        page.locator(".data-drop input").set_input_files(
            shutil.make_archive(tmp_path / case, "zip", FOLDER / case)
        )
        expect(page.locator(".data-file table")).to_have_count(files)
        expect(page.locator("#upload-previews")).to_contain_text(words)
        expect(import_as(page, case)).to_contain_text(f"Imported {case}")
        data = rsp.load(server.home / "datasets" / case)
        assert rsp.solve(data, *ends(data, case), rsp.Average()).objective == pytest.approx(CASES[case][3])
        page.get_by_role("button", name="Remove the files").click()
        expect(page.locator(".data-file")).to_have_count(0)


def test_the_roles_of_files_and_columns_can_be_corrected(page, server):
    times = 'time,arc,travel_time_min,"my time, min"\n2024-05-06 08:00,1,7,3\n2024-05-06 08:00,2,8,4\n'
    drop(page, roads="arc,here,there\n1,a,b\n2,b,a\n")
    roads = page.locator(".data-file", has=page.get_by_role("heading", name="roads.csv"))
    choose(page, roads.locator(".dash-dropdown"), "The network")
    expect(roads.locator(".message")).to_contain_text("does not say where its roads start and end")
    drop(page, times=times)
    expect(page.locator(".data-file table")).to_have_count(2)
    expect(roads.locator(".dash-dropdown")).to_contain_text("The network")

    def assign(column, role, choices):
        with page.expect_response(lambda answer: choices in (answer.request.post_data or "")):
            page.get_by_label(f"Role of {column}", exact=True).select_option(role)

    assign("here", "tail", "tail=here")
    assign("there", "head", "tail=here, head=there")
    expect(roads.locator("th .used")).to_have_count(3)
    assign("my time, min", "value", "value=my time, min")
    expect(page.get_by_label("Role of my time, min")).to_have_class("used")
    expect(page.get_by_label("Role of travel_time_min")).not_to_have_class("used")
    choose(page, page.locator("#upload-unit"), "Minutes")
    expect(import_as(page, "corrected")).to_contain_text("Imported corrected")
    assert rsp.load(server.home / "datasets" / "corrected").minutes.tolist() == [[3, 4]]

    page.get_by_label("Role of my time, min").select_option("undo")
    expect(page.get_by_label("Role of travel_time_min")).to_have_class("used")


def test_a_stored_dataset_is_replaced_only_on_request_and_a_name_is_no_path(page, server):
    folder = rsp.save(rsp.Dataset.from_arrays([0], [1], [[5]]), server.home / "datasets" / "kept")
    drop(page, arcs=ARCS, times=TIMES)
    for name, refusal in [
        ("../x", "cannot name a dataset"),
        ("sample", "stays as it is"),
        ("kept", "Replace"),
    ]:
        expect(import_as(page, name).get_by_role("alert")).to_contain_text(refusal)
    assert rsp.load(folder).minutes.tolist() == [[5]]
    page.get_by_text("Replace a stored dataset").click()
    expect(import_as(page, "kept")).to_contain_text("Imported kept")
    assert rsp.load(folder).minutes.tolist() == [[7, 8]]


def test_limits_refuse_an_upload_and_the_quota_an_import_until_a_dataset_is_deleted(new_page, configure, axe):
    server = configure(max_upload_bytes=1 << 20, max_stored_bytes=1 << 20)
    large = rsp.save(rsp.Dataset.from_arrays([0], [1], [[5]]), server.home / "datasets" / "large")
    room = (1 << 20) - sum(path.stat().st_size for path in large.iterdir())
    (large / "notes.txt").write_bytes(b"x" * (room - 100))
    page = new_page()
    page.goto(f"{server.url}/data")
    drop(page, large="1" * (1 << 20) + "1")
    expect(page.locator("#upload-problem")).to_contain_text("at most 1 MB")
    drop(page, arcs=ARCS, times=TIMES)
    expect(import_as(page, "small").get_by_role("alert")).to_contain_text("this server allows 1 MB")
    assert list(large.parent.iterdir()) == [large] and axe(page) == []

    def delete(name, answer):
        with page.expect_event("dialog") as asked:
            page.get_by_role("button", name=f"Delete {name}").evaluate("it => setTimeout(() => it.click())")
        assert f"“{name}”" in asked.value.message
        getattr(asked.value, answer)()

    delete("large", "dismiss")
    page.locator("#upload-name").fill("")
    page.locator("#upload-import").click()
    expect(page.locator("#upload-notes")).to_contain_text("cannot name a dataset")
    assert large.exists()
    delete("large", "accept")
    expect(page.locator("#stored")).to_contain_text("Deleted large.")
    expect(import_as(page, "small")).to_contain_text("Imported small")
    page.get_by_role("button", name="Remove the files").click()
    expect(page.locator(".data-file")).to_have_count(0)
    assert list(server.home.glob("uploads/*")) == []

    page.locator("#stored").get_by_role("link", name="small").click()
    expect(page.locator("#data-facts")).to_contain_text("2 nodes")
    delete("small", "accept")
    expect(page.locator("#data-name")).to_contain_text("sample")
    assert list(large.parent.iterdir()) == []


def test_the_citys_files_need_one_drop_and_the_wrong_table_is_named(page, shared_data):
    names = [
        "chicago-portal/segments-2018.csv",
        "chicago-2018-05-03/readings.csv",
        "chicago-portal/regions.csv",
    ]
    page.locator(".data-drop input").set_input_files([shared_data / name for name in names])
    regions = page.locator(".data-file", has=page.get_by_role("heading", name="regions.csv"))
    choose(page, regions.locator(".dash-dropdown"), "The network")
    expect(regions.locator(".message")).to_contain_text("region")
    choose(page, regions.locator(".dash-dropdown"), "Leave it out")
    page.locator("#upload-step").fill("10min")
    expect(import_as(page, "may")).to_contain_text("570 nodes, 1,423 arcs, 25 scenarios")
    expect(page.locator(".notice")).to_have_text(chicago.NOTICE)
    expect(page.locator("#data-view input:checked")).to_have_value("segments")


def test_an_old_page_cannot_upload_or_download_once_they_are_off(page, configure, repository):
    page.wait_for_selector("#upload-drop")
    server = configure(uploads=False, downloads=False)
    drop(page, arcs=ARCS)
    expect(page.locator("#upload-problem")).to_contain_text("Uploads are off")
    page.get_by_role("button", name="Download aarhus").click()
    expect(page.locator("#download-notes")).to_contain_text("Downloads are off")
    assert repository.requests == list(server.home.glob("uploads/*")) == []
    page.reload()
    expect(page.locator("#upload")).to_contain_text("Uploads are off")
    expect(page.locator(".download, #upload-drop, #stored")).to_have_count(0)


def test_a_download_can_fail_or_be_cancelled_and_its_data_then_opens_with_its_credit(
    new_page, server, repository, axe
):
    released = threading.Event()
    page = new_page(viewport={"width": 390, "height": 844})
    page.goto(server.url)
    start = page.locator(".simulated").get_by_role("button", name="Download measured data")
    repository.faults += [404]
    start.click()
    expect(page.locator("#download-notes")).to_contain_text("robustsp import --network graph.csv")
    assert axe(page) == [] and hidden_in_view(page) == []

    repository.faults += [None, lambda: released.wait(120)]
    start.click()
    expect(page.locator("#download-status")).to_contain_text("data-all.csv")  # The file that is held up.
    page.locator("#download-cancel").click()
    expect(page.locator("#download-stopped")).to_be_visible()
    released.set()

    start.click()
    expect(page.locator(".notice")).to_have_text(chicago.NOTICE)
    page.goto(f"{server.url}/data")
    expect(page.locator("#data-name")).to_contain_text("chicago-2017")
    expect(page.locator("#data-facts")).to_contain_text("288 scenarios")
    page.goto(f"{server.url}/data?data=sample")
    page.get_by_role("link", name="Use measured data").click()
    expect(page.locator(".notice")).to_have_text(chicago.NOTICE)

    released.clear()
    repository.faults += [None, None, lambda: released.wait(120)]
    page.get_by_role("button", name="Download aarhus").click()
    expect(page.locator("#download-status")).to_have_text("Readings: road 2 of 3")
    released.set()
    expect(page.locator(".notice")).to_contain_text("CC BY 4.0")
    expect(page.locator("#data-facts")).to_contain_text("3 arcs · 192 scenarios")
    expect(page.locator("#data-shown .success")).to_contain_text("Downloaded aarhus")
    expect(page.locator("#published").get_by_role("link")).to_have_count(2)
