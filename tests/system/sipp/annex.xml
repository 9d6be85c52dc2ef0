<?xml version="1.0" encoding="UTF-8"?>
<!-- A handset calls into a conference with preconditions, as the focus sees it (TS 24.147 A.4.2). -->
<scenario name="Calling into a conference">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@conf.example.net SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Via: SIP/2.0/UDP pcscf.visited.invalid;branch=z9hG4bKp[call_number]
    Max-Forwards: 68
    Record-Route: <sip:[local_ip]:[local_port];transport=[transport];lr>
    P-Asserted-Identity: "User [call_number]" <sip:user[call_number]@home.example.net>, <tel:+1555[call_number]>
    P-Charging-Vector: icid-value="icid[call_number]"; orig-ioi=home.example.net
    Privacy: none
    From: <sip:user[call_number]@home.example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>
    Call-ID: [call_id]
    CSeq: 127 INVITE
    Supported: precondition, 100rel, gruu
    Contact: <sip:user[call_number]@[local_ip]:[local_port]>
    Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, REFER, MESSAGE, SUBSCRIBE, NOTIFY
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=video [media_port+2] RTP/AVP 98
    a=rtpmap:98 H263/90000
    a=inactive
    m=audio [media_port] RTP/AVP 97 96
    b=AS:29
    a=curr:qos local none
    a=curr:qos remote none
    a=des:qos mandatory local sendrecv
    a=des:qos none remote sendrecv
    a=inactive
    a=rtpmap:97 AMR/8000
    a=fmtp:97 mode-set=0,2,5,7
    a=rtpmap:96 telephone-event/8000
  ]]></send>

  <recv response="100" optional="true"/>

  <recv response="183" rrs="true">
    <action>
      <ereg regexp="[0-9]+" search_in="hdr" header="RSeq:" check_it="true" assign_to="rseq"/>
      <ereg regexp=";isfocus" search_in="hdr" header="Contact:" check_it="true" assign_to="seen"/>
      <ereg regexp="term-ioi=" search_in="hdr" header="P-Charging-Vector:" check_it="true" assign_to="seen"/>
      <ereg regexp="a=conf:qos remote sendrecv" search_in="body" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    PRACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    From: <sip:user[call_number]@home.example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 128 PRACK
    Require: precondition
    RAck: [$rseq] 127 INVITE
    Content-Length: 0
  ]]></send>

  <recv response="200"/>

  <send retrans="500"><![CDATA[
    UPDATE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    From: <sip:user[call_number]@home.example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 129 UPDATE
    Contact: <sip:user[call_number]@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 2 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=video 0 RTP/AVP 98
    m=audio [media_port] RTP/AVP 97 96
    b=AS:29
    a=curr:qos local sendrecv
    a=curr:qos remote none
    a=des:qos mandatory local sendrecv
    a=des:qos mandatory remote sendrecv
    a=rtpmap:97 AMR/8000
    a=fmtp:97 mode-set=0,2,5,7
    a=rtpmap:96 telephone-event/8000
  ]]></send>

  <recv response="200">
    <action>
      <ereg regexp="a=curr:qos local sendrecv" search_in="body" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <recv response="200">
    <action>
      <ereg regexp="127 INVITE" search_in="hdr" header="CSeq:" check_it="true" assign_to="seen"/>
      <ereg regexp="conference" search_in="hdr" header="Allow-Events:" check_it="true" assign_to="seen"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    From: <sip:user[call_number]@home.example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 127 ACK
    Content-Length: 0
  ]]></send>

  <pause milliseconds="200"/>

  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    From: <sip:user[call_number]@home.example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 130 BYE
    Content-Length: 0
  ]]></send>

  <recv response="200"/>
</scenario>
