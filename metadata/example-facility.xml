<?xml version="1.0" encoding="UTF-8"?>
<!--
  The metadata of a sample facility. Most SAML software writes such a file itself: Shibboleth SP at
  /Shibboleth.sso/Metadata. Add the parts that people read, check the result, and register it:

    umbrella-idp metadata check example-facility.xml
    umbrella-idp facility add example-facility.xml

  The entityID names the facility for life: people's identifiers there derive from it.
  With validUntil="2031-01-31T00:00:00Z" beside it, sign-ins would end at that time.
-->
<md:EntityDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata"
    xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui"
    xmlns:ds="http://www.w3.org/2000/09/xmldsig#"
    entityID="https://useroffice.example.org/shibboleth">

  <!-- Add AuthnRequestsSigned="true" to have unsigned requests refused. -->
  <md:SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">

    <!-- What people see when they are asked to share their details. -->
    <md:Extensions>
      <mdui:UIInfo>
        <mdui:DisplayName xml:lang="en">Example Light Source</mdui:DisplayName>
        <mdui:Description xml:lang="en">Apply for beam time and plan your visit.</mdui:Description>
        <!-- The landing page, unless the administrator sets another. -->
        <mdui:InformationURL xml:lang="en">https://useroffice.example.org/</mdui:InformationURL>
        <mdui:PrivacyStatementURL xml:lang="en">https://useroffice.example.org/privacy</mdui:PrivacyStatementURL>
      </mdui:UIInfo>
    </md:Extensions>

    <!--
      Put your own certificate here, without its BEGIN and END lines, and take this out of the
      comment. It may be self-signed; use RSA with at least 2,048 bits. With no "use", the key serves
      for signing and encryption. Without a key, assertions are not encrypted and logout fails.

    <md:KeyDescriptor>
      <ds:KeyInfo><ds:X509Data><ds:X509Certificate>MIIE...</ds:X509Certificate></ds:X509Data></ds:KeyInfo>
    </md:KeyDescriptor>
    -->

    <!-- Optional: where the facility is told that a person has signed out. -->
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"
        Location="https://useroffice.example.org/Shibboleth.sso/SLO/Redirect"/>

    <!-- Required: where responses are posted. No address that is not listed here ever gets one. -->
    <md:AssertionConsumerService index="1" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
        Location="https://useroffice.example.org/Shibboleth.sso/SAML2/POST"/>

    <!-- Read only if the facility has the release profile "requested". -->
    <md:AttributeConsumingService index="1">
      <md:ServiceName xml:lang="en">Example Light Source</md:ServiceName>
      <md:RequestedAttribute FriendlyName="mail" Name="urn:oid:0.9.2342.19200300.100.1.3"
          NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"/>
    </md:AttributeConsumingService>
  </md:SPSSODescriptor>

  <md:ContactPerson contactType="technical">
    <md:EmailAddress>mailto:it@example.org</md:EmailAddress>
  </md:ContactPerson>
</md:EntityDescriptor>
