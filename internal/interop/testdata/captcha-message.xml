<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A sender is challenged, answers, and is redirected to the recipient">
  <send retrans="500">
    <![CDATA[

      MESSAGE sip:bob@example.com SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      From: <sip:alice@example.net>;tag=[call_number]
      To: <sip:bob@example.com>
      Call-ID: [call_id]
      CSeq: 1 MESSAGE
      Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
      Max-Forwards: 70
      Content-Type: text/plain
      Content-Length: [len]

      Hello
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
  <send retrans="500">
    <![CDATA[

      MESSAGE sip:bob@example.com SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      From: <sip:alice@example.net>;tag=[call_number]
      To: <sip:bob@example.com>
      Call-ID: [call_id]
      CSeq: 2 MESSAGE
      Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
      Max-Forwards: 70
      Captcha: id="[$id]"; answer="White";
      Content-Type: text/plain
      Content-Length: [len]

      Hello
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="302"/>
</scenario>
