"""Bodies with URI lists (RFC 5366, RFC 5368)."""

import email

from .lab import DOMAIN

FACTORY = f"sip:conference-factory@{DOMAIN}"
LISTS = "application/resource-lists+xml"


def resource_lists(*entries):
    """An entry is a URI, or the text of an element."""
    elements = "".join(entry if entry[0] == "<" else f'<entry uri="{entry}"/>' for entry in entries)
    return ('<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" '
            f'xmlns:cp="urn:ietf:params:xml:ns:copycontrol"><list>{elements}</list></resource-lists>')


def invite_with_list(dialog, offer, document):
    body = (f"--b\r\nContent-Type: application/sdp\r\n\r\n{offer}\r\n--b\r\nContent-Type: {LISTS}\r\n"
            f"Content-Disposition: recipient-list\r\n\r\n{document}\r\n--b--\r\n")
    return dialog.invite(body, ["Require: recipient-list-invite"], "multipart/mixed;boundary=b")


def refer_with_list(dialog, document, cid="list@example.net"):
    return dialog.request("REFER", [
        f"Refer-To: <cid:{cid}>", "Require: multiple-refer, norefersub", "Refer-Sub: false",
        "Content-ID: <list@example.net>", "Content-Disposition: recipient-list"], document, LISTS)


def parts(message):
    """The parts of a multipart body, by type."""
    parsed = email.message_from_string(f"Content-Type: {message['content-type']}\r\n\r\n{message.body}")
    return {part.get_content_type(): part for part in parsed.get_payload()}
