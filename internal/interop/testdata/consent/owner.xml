<?xml version="1.0" encoding="UTF-8"?>
<scenario name="The owner of a list watches a recipient agree (RFC 5360, Figure 4)">
  <send retrans="500"><![CDATA[
    SUBSCRIBE sip:friends@example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:alice@example.com>;tag=[pid]
    To: <sip:friends@example.com>
    Call-ID: [call_id]
    CSeq: 1 SUBSCRIBE
    Contact: <sip:alice@[local_ip]:[local_port]>
    Max-Forwards: 70
    Event: pending-additions
    Expires: 600
    Content-Length: 0

  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
    SUBSCRIBE sip:friends@example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:alice@example.com>;tag=[pid]
    To: <sip:friends@example.com>
    Call-ID: [call_id]
    CSeq: 2 SUBSCRIBE
    Contact: <sip:alice@[local_ip]:[local_port]>
    Max-Forwards: 70
    Event: pending-additions
    [authentication]
    Content-Length: 0

  ]]></send>
  <recv response="200">
    <action><ereg regexp=";tag=.*" search_in="hdr" header="To:" check_it="true" assign_to="tag"/></action>
  </recv>
  <label id="again"/>
  <recv request="NOTIFY">
    <action><ereg regexp="consent-status>granted" search_in="body" assign_to="granted"/></action>
  </recv>
  <send next="done" test="granted"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <nop next="again"/>
  <label id="done"/>
  <send retrans="500"><![CDATA[
    SUBSCRIBE sip:friends@example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:alice@example.com>;tag=[pid]
    To: <sip:friends@example.com>[$tag]
    Call-ID: [call_id]
    CSeq: 3 SUBSCRIBE
    Contact: <sip:alice@[local_ip]:[local_port]>
    Max-Forwards: 70
    Event: pending-additions
    Expires: 0
    P-Asserted-Identity: <sip:alice@example.com>
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
</scenario>
