<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A caller is challenged, answers, and has a whole call">
  <send retrans="500">
    <![CDATA[

      INVITE sip:bob@example.com SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      From: <sip:alice@example.net>;tag=[call_number]
      To: <sip:bob@example.com>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
      Max-Forwards: 70
      Content-Length: 0

    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="419">
    <action>
      <ereg regexp="application/captcha-challenge\+xml" search_in="hdr" header="Content-Type:" check_it="true" assign_to="type"/>
      <ereg regexp=" id=.([A-Za-z0-9_-]+)" search_in="body" check_it="true" assign_to="attribute,id"/>
      <ereg regexp="What colour is snow" search_in="body" check_it="true" assign_to="question"/>
    </action>
  </recv>
  <Reference variables="type,attribute,question"/>
  <send>
    <![CDATA[

      ACK sip:bob@example.com SIP/2.0
      [last_Via:]
      [last_From:]
      [last_To:]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Max-Forwards: 70
      Content-Length: 0

    ]]>
  </send>
  <send retrans="500">
    <![CDATA[

      INVITE sip:bob@example.com SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      From: <sip:alice@example.net>;tag=[call_number]
      To: <sip:bob@example.com>
      Call-ID: [call_id]
      CSeq: 2 INVITE
      Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
      Max-Forwards: 70
      Captcha: id="[$id]"; answer="White";
      Content-Length: 0

    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true"/>
  <send>
    <![CDATA[

      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      [routes]
      From: <sip:alice@example.net>;tag=[call_number]
      [last_To:]
      Call-ID: [call_id]
      CSeq: 2 ACK
      Max-Forwards: 70
      Content-Length: 0

    ]]>
  </send>
  <send retrans="500">
    <![CDATA[

      BYE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      [routes]
      From: <sip:alice@example.net>;tag=[call_number]
      [last_To:]
      Call-ID: [call_id]
      CSeq: 3 BYE
      Max-Forwards: 70
      Content-Length: 0

    ]]>
  </send>
  <recv response="200"/>
</scenario>
