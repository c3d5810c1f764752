import base64
import hashlib
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitrepo_packagers.formats.base import ReadContext
from gitrepo_packagers.formats.common.base64_xml import parse_document, write_base64
from gitrepo_store import InputError, LimitError
from gitrepo_store.model.times import EPOCH
from gitrepo_store.packaging import Limits, Spool
from tests.support import binary

DATA = binary(3001)
TEXT = base64.b64encode(DATA).decode()


@pytest.fixture
def parse(tmp_path):
    """Parses a document, cut into chunks of `step` bytes, and gives its root and the content of each `bin`."""

    def run(document, step=2**20, limits=None, choose=lambda element: ()):
        data = document.encode() if isinstance(document, str) else document
        with Spool(tmp_path) as spool:
            chunks = (data[at : at + step] for at in range(0, len(data), step))
            root, files = parse_document(
                chunks, "doc", ReadContext(spool, limits or Limits(), "", EPOCH), "{n}bin", choose
            )
            for file in files.values():
                assert all(hashlib.new(name, DATA).hexdigest() == value for name, value in file.digests.items())
            return root, [b"".join(spool.read(file.sha256)) for file in files.values()]

    return run


def wrap(text, before=""):
    return f'{before}<r xmlns="n" a="é"><bin ID="one">{text}</bin><after/></r>'


def lines(width, end="\n"):
    return end.join(TEXT[at : at + width] for at in range(0, len(TEXT), width))


SPELLINGS = {
    "one line": TEXT,
    **{f"{width} columns": lines(width) for width in (1, 3, 76, 242)},
    "indented": f"\n\t {lines(80, chr(13) + chr(10) + ' ' * 14)} \n",
    "character references": lines(76, "&#13;\n").replace("A", "&#x41;").replace("B", "&#66;"),
    "CDATA": f"{TEXT[:7]}<![CDATA[{TEXT[7:]}]]>",
    "comment": f"{TEXT[:7]}<!-- <bin>QUJD --><?pi QUJD?>{TEXT[7:]}",
    "padded runs": "".join(base64.b64encode(DATA[at : at + 100]).decode() for at in range(0, len(DATA), 100)),
}


@pytest.mark.parametrize("step", [1, 7, 1031, 2**20])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_base64_in_any_spelling_and_chunking(parse, spelling, step):
    root, contents = parse(wrap(SPELLINGS[spelling], f"<!--{' ' * 1024}-->"), step, choose=lambda element: ["md5"])
    assert contents == [DATA]
    assert [child.tag for child in root] == ["{n}bin", "{n}after"]


@pytest.mark.parametrize(
    ("declared", "saved"),
    [("ISO-8859-1", "latin-1"), ("UTF-16", "utf-16"), ("UTF-8", "utf-16"), ("UTF-16", "utf-16-be"),
     ("UTF-16", "utf-8"), ("ISO-8859-1", "utf-8-sig"), ("UTF-8", "utf-32")],
)  # fmt: skip
def test_encodings(parse, declared, saved):
    root, contents = parse(wrap(lines(76), f'\n<?xml version="1.0" encoding="{declared}"?>').encode(saved), 101)
    assert (root.get("a"), contents) == ("é", [DATA])


def test_only_real_chosen_elements_are_decoded(parse):
    document = """<r xmlns="n" xmlns:p="n"><!-- <bin>x --><t><![CDATA[<bin>y]]> bin>z</t><bin xmlns="other">!</bin>
        <bin keep="">!</bin><bin/><bin></bin><p:bin a='/>' b="bin>" >QUJD</p:bin></r>"""
    root, contents = parse(document, choose=lambda element: None if "keep" in element.attrib else ())
    assert contents == [b"", b"", b"ABC"]
    assert [element.text for element in root[1:4]] == ["<bin>y bin>z", "!", "!"]


@pytest.mark.parametrize("text", ["QUJ", "QU!D", "QUJD=", "=QUJD", "Q===", "QUJD&e;", "QUéD", "QUJD<x/>QUJD", "QQ=\nQ"])
def test_damaged_base64_is_refused(parse, text):
    with pytest.raises(InputError, match="base64 content"):
        parse(wrap(text))


def test_every_truncation_is_refused(parse):
    document = wrap("QUJD<![CDATA[QUJD]]>\n").encode()
    for length in range(len(document)):
        with pytest.raises(InputError, match="cut short"):
            parse(document[:length])


def test_no_entity_or_dtd_is_loaded(parse, tmp_path):
    (tmp_path / "broken.dtd").write_text("<!not a DTD")
    assert parse(wrap("QUJD", f'<!DOCTYPE r SYSTEM "{tmp_path}/broken.dtd">'))[1] == [b"ABC"]
    with pytest.raises(InputError, match="uses an entity"):
        parse(f'<!DOCTYPE r [<!ENTITY e SYSTEM "{tmp_path}/broken.dtd">]><r>&e;</r>')


@pytest.mark.parametrize("encoding", ["nonesuch", "hex", "zlib"])
def test_unknown_encoding(parse, encoding):
    with pytest.raises(InputError, match="unknown"):
        parse(wrap("", f'<?xml version="1.0" encoding="{encoding}"?>'))


def test_limits_count_markup_but_not_base64(parse):
    assert parse(wrap(TEXT), limits=Limits(xml_size=100))[1] == [DATA]
    with pytest.raises(LimitError, match="xml_size"):
        parse(f"<r>{TEXT}</r>", limits=Limits(xml_size=100))
    for depth in (201, 5000):
        with pytest.raises(LimitError, match="xml_depth"):
            parse("<a>" * depth + "</a>" * depth)


@settings(max_examples=30)
@given(st.lists(st.binary(max_size=200)))
def test_written_lines_do_not_depend_on_the_chunks(chunks):
    write_base64(stream := io.BytesIO(), chunks)
    assert stream.getvalue() == base64.encodebytes(b"".join(chunks))
