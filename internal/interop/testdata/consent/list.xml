<?xml version="1.0" encoding="UTF-8"?>
<scenario name="An INVITE lists somebody who has not agreed (RFC 5360, Figure 6)">
  <send retrans="500"><![CDATA[
    INVITE sip:friends@example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]
    From: <sip:alice@example.com>;tag=[pid]
    To: <sip:friends@example.com>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:alice@[local_ip]:[local_port]>
    Max-Forwards: 70
    Require: recipient-list-invite
    Content-Type: multipart/mixed;boundary=next
    Content-Length: [len]

    --next
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0

    --next
    Content-Type: application/resource-lists+xml
    Content-Disposition: recipient-list

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
    <list><entry uri="sip:carol@example.org"/><entry uri="sip:dave@example.org"/></list>
    </resource-lists>
    --next--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="470">
    <action>
      <ereg regexp="[^ ].*" search_in="hdr" header="Permission-Missing:" check_it="true" assign_to="missing"/>
      <log message="[$missing]"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK sip:friends@example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>
</scenario>
