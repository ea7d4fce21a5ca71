<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A recipient is asked and agrees (RFC 5360, Figure 4)">
  <recv request="MESSAGE">
    <action>
      <ereg regexp="perm-uri=.(sip:grant-[-_A-Za-z0-9]+@example\.com)" search_in="body" check_it="true" assign_to="all,grant"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <pause milliseconds="1000"/>
  <send><![CDATA[
    PUBLISH [$grant] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:carol@[local_ip]:[local_port]>;tag=[pid]p
    To: <[$grant]>
    Call-ID: [call_id]
    CSeq: 1 PUBLISH
    Max-Forwards: 70
    P-Asserted-Identity: <sip:carol@[local_ip]:[local_port]>
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
  <Reference variables="all"/>
</scenario>
